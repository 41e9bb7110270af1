import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { FrontMatter } from '../../../src/agent/instructions/front-matter.ts';
import { readAnswer } from '../../../src/agent/instructions/hooks/hook-answer.ts';
import { importsOf } from '../../../src/agent/instructions/imports.ts';

const soup = (pieces: string[]) => fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((all) => all.join(''));
const MARKS = [...'[]{}"\':#*&!|>-,@`~\\ a中', '\n  ', '\n- '];

test('valid YAML is read as YAML', () =>
  fc.assert(
    fc.asyncProperty(soup(MARKS), fc.array(fc.stringMatching(/^[\w*/.{},-]{1,12}$/)), async (description, paths) => {
      const header = await FrontMatter.read(`---\n${stringify({ description, paths })}---\nBody`);
      expect([header.text('description') ?? '', header.list('paths')]).toEqual([
        description.replace(/\s+/g, ' ').trim(),
        paths,
      ]);
    }),
    { numRuns: 500 },
  ));

test('a broken field costs neither its neighbours nor the body', () =>
  fc.assert(
    fc.asyncProperty(soup(MARKS), async (junk) => {
      const header = await FrontMatter.read(`---\nname: job\nhint: ${junk}\ndisable-model-invocation: true\n---\nBody`);
      header.list('hint');
      expect([header.text('name'), header.flag('disable-model-invocation'), header.body]).toEqual([
        'job',
        true,
        'Body',
      ]);
    }),
    { numRuns: 500 },
  ));

test('no text makes an import out of fenced code, or names a network path', () =>
  fc.assert(
    fc.property(soup([...'@/\\. a', '\n']), (junk) => {
      expect(importsOf(`\`\`\`\n${junk}\n\`\`\`\n@a.md`)).toEqual(['a.md']);
      expect(importsOf(junk).filter((path) => /^[\\/]{2}/.test(path))).toEqual([]);
    }),
    { numRuns: 500 },
  ));

test('whatever a hook prints, exit code 2 blocks, and another failure is reported', () => {
  const printed = fc.oneof(fc.string(), fc.json(), fc.record({ decision: fc.jsonValue() }).map(JSON.stringify));
  fc.assert(
    fc.property(printed, fc.string(), (stdout, stderr) => {
      expect(readAnswer('PreToolUse', { exitCode: 2, stdout, stderr }).block).toBeTypeOf('string');
      expect(readAnswer('PreToolUse', { exitCode: 1, stdout, stderr }).failure).toContain('exit code 1');
    }),
    { numRuns: 500 },
  );
});
