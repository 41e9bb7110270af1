import { join, resolve } from 'node:path';
import fc from 'fast-check';
import ignore from 'ignore';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { FrontMatter } from '../../../src/agent/instructions/front-matter.ts';
import { readAnswer } from '../../../src/agent/instructions/hooks/hook-answer.ts';
import { importsOf } from '../../../src/agent/instructions/imports.ts';
import { PathRules } from '../../../src/workspace/setup/path-rules.ts';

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

test('a rule for paths covers a file just where the plain matcher of .gitignore does', () => {
  const name = fc.constantFrom('a', 'b.env', '.env', '私有', 'a b', 'x$');
  const pattern = soup(['a', 'b', '.env', '私有', '*', '**', '/', '?', '[ab]', ' ', '$', '!']).filter(
    (text) => text.trim() !== '',
  );
  return fc.assert(
    fc.asyncProperty(
      fc.array(pattern, { minLength: 1, maxLength: 3 }),
      fc.array(name, { minLength: 1, maxLength: 3 }),
      async (patterns, names) => {
        const base = resolve('/project');
        const [rules] = await PathRules.group(
          patterns.map((text) => ({ effect: 'deny', access: 'read', file: '', base, text, pattern: text })),
        );
        expect(rules.find(join(base, ...names), false) !== undefined).toBe(
          ignore().add(patterns).ignores(names.join('/')),
        );
      },
    ),
    { numRuns: 1000 },
  );
});
