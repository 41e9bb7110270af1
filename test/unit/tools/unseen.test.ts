import fc from 'fast-check';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { applyEdits } from '../../../src/agent/tools/editing/apply-edits.ts';
import { startAgent } from '../../support/agent-harness.ts';
import { callTool, editFile } from '../../support/tool-calls.ts';

const numbered = (count: number, width = 0) =>
  Array.from({ length: count }, (_, index) => `${`line ${index + 1};`.padEnd(width, '.')}\n`).join('');
const read = (args: object) => ({ name: 'read_file', args });

describe('nothing that the model has not seen is lost by a write', () => {
  test('after any reads, edits and changes by others, in any mode', async () => {
    const agent = await startAgent();
    const step = fc.oneof(
      {
        weight: 4,
        arbitrary: fc.record({
          offset: fc.constantFrom(1, 1, 3, 4, -2),
          limit: fc.constantFrom(2, 3, 9),
          column: fc.constantFrom(1, 1, 1, 3),
        }),
      },
      fc.constant('edit'),
      fc.constant('other'),
    );
    const mode = fc.constantFrom('default', 'accept_edits', 'bypass_permissions');
    const outcomes = new Set();
    let runs = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 4 }), mode, async (steps, modeId) => {
        const path = `file${++runs}`;
        agent.write({ [path]: numbered(5) });
        await agent.setMode(modeId);
        const known = new Set<string>();
        for (const [index, each] of steps.entries()) {
          if (each === 'other') agent.write({ [path]: `${agent.read(path)}theirs ${index}\n` });
          else if (each === 'edit') {
            await editFile(agent, path, 'line 2;\n', `line 2;\nmine ${index}\n`);
            known.add(`mine ${index}`).add('line 2;');
          } else {
            const page = await callTool(agent, 'read_file', { path, ...each });
            for (const line of page.split('\n')) known.add(line.replace(/^\d+\|/, ''));
          }
        }
        const before = agent.read(path);
        await callTool(agent, 'write_file', { path, content: 'new\n' });
        const lost = before.split('\n').filter((line) => !agent.read(path).includes(line));
        outcomes.add(lost.length > 0);
        expect(lost.filter((line) => !known.has(line))).toEqual([]);
      }),
      { numRuns: 25 },
    );
    expect(outcomes).toEqual(new Set([true, false]));
  });

  test('the refusal says where to read on, and pages add up, also when read at once or before an edit', async () => {
    const text = numbered(1400, 45);
    const agent = await startAgent({ files: { a: text } });
    const write = () => callTool(agent, 'write_file', { path: 'a', content: `${text}end\n` });
    const next = /offset (\d+)/.exec(await callTool(agent, 'read_file', { path: 'a' }))[1];
    expect(await write()).toMatch(new RegExp(`would be lost.*from line ${next}\\.$`));
    agent.zai.script({
      calls: [read({ path: 'a', offset: +next, limit: 100 }), read({ path: 'a', offset: +next + 100 })],
    });
    await agent.prompt('Read on.');
    await editFile(agent, 'a', 'line 7;', 'seven');
    expect(await write()).toBe('Changed a.');
  });

  test('a compaction forgets the pages that it drops, even if a later edit stays', async () => {
    const agent = await startAgent({ files: { a: numbered(300, 45) } });
    await callTool(agent, 'read_file', { path: 'a' });
    await editFile(agent, 'a', 'line 7;', 'seven');
    await agent.prompt('/compact');
    expect(await callTool(agent, 'write_file', { path: 'a', content: 'x' })).toMatch(/^Nothing was written.*not read/);
    expect(JSON.stringify(agent.zai.requests.at(-1))).not.toContain('line 200;');
  });

  test('a very long line counts once all its columns are read', async () => {
    const agent = await startAgent({ files: { a: 'x'.repeat(50_000) } });
    const write = () => callTool(agent, 'write_file', { path: 'a', content: 'y'.repeat(50_000) });
    await callTool(agent, 'read_file', { path: 'a' });
    expect(await write()).toMatch(/would be lost/);
    await callTool(agent, 'read_file', { path: 'a', column: 40_001 });
    expect(await write()).toBe('Changed a.');
  });

  test('what was read lasts through a reload, and release 0.1.0 is believed for one page only', async () => {
    const files = { now: 'a\n', small: 'a\n', large: numbered(2001) };
    const first = await startAgent({ files });
    for (const path of Object.keys(files)) await callTool(first, 'read_file', { path });
    await first.stop();
    const log = join(first.sessionDir, `${first.sessionId}.jsonl`);
    const records = readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    for (const name of ['small', 'large']) {
      const path = join(first.cwd, name);
      const hash = createHash('sha256').update(files[name]).digest('base64url').slice(0, 16);
      records.find((record) => record.seen?.[path]).seen = { [path]: hash };
    }
    writeFileSync(log, records.map((record) => `${JSON.stringify(record)}\n`).join(''));

    const agent = await startAgent({ world: first.world, newSession: false });
    await agent.load(first.sessionId);
    const write = (path: string) => callTool(agent, 'write_file', { path, content: 'b\n' });
    expect([await write('now'), await write('small')]).toEqual(['Changed now.', 'Changed small.']);
    expect(await write('large')).toMatch(/would be lost/);
  });
});

describe('what read_file adds', () => {
  test('never reaches the disk', async () => {
    const agent = await startAgent({ files: { 'a.js': numbered(3) } });
    const page = await callTool(agent, 'read_file', { path: 'a.js' });
    const cut = await callTool(agent, 'read_file', { path: 'a.js', limit: 2 });
    for (const told of [
      await callTool(agent, 'write_file', { path: 'a.js', content: page }),
      await callTool(agent, 'write_file', { path: 'copy.js', content: page }),
      await callTool(agent, 'write_file', { path: 'a.js', content: cut.replace(/^\d+\|/gm, '') }),
      await editFile(agent, 'a.js', 'line 1;\nline 2;', '1|one\n2|two'),
    ])
      expect(told).toMatch(/^Nothing was written.*read_file adds/);
    expect([readdirSync(agent.cwd), agent.read('a.js')]).toEqual([['a.js'], numbered(3)]);
  });

  test('is not confused with a table', async () => {
    const agent = await startAgent();
    expect(await callTool(agent, 'write_file', { path: 'a.psv', content: '1|Ada\n2|Bo\n' })).toMatch(/^Created/);
    expect(await callTool(agent, 'write_file', { path: 'a.txt', content: '1|Ada|36\n2|Bo|9\n' })).toMatch(/^Created/);
    expect(await editFile(agent, 'a.txt', '2|Bo|9', '2|Bo|9\n3|Cy\n4|Di')).toMatch(/^Changed/);
  });
});

describe('characters that look alike', () => {
  const apply = (text: string, old_text: string, new_text: string) => applyEdits(text, [{ old_text, new_text }]);

  test('are matched, and stay as the file has them', () => {
    const pairs = [
      [' ', '\u00A0'],
      [' ', '\u3000'],
      ["'", '’'],
      ['"', '“'],
      ['-', '—'],
      [',', '，'],
      ['a', 'a'],
      ['中', '中'],
    ];
    fc.assert(
      fc.property(fc.array(fc.constantFrom(...pairs), { minLength: 1 }), (units) => {
        const [typed, actual] = [0, 1].map((side) => units.map((unit) => unit[side]).join(''));
        expect(apply(`x\n1${actual}2\n`, `1${typed}2`, `3${typed}4`)).toBe(`x\n3${actual}4\n`);
      }),
    );
  });

  test('can be swapped on purpose, and an exact match comes first', () => {
    expect(apply("'%s' ‘%s’", "'%s'", '‘%d’')).toBe('‘%d’ ‘%s’');
  });

  test('are named where they cannot be seen at all', () => {
    expect(() => apply('const to\u200Btal = 1;\n', 'const total = 1;', '')).toThrow(/Line 1 has U\+200B/);
    expect(() => apply('say("cafe\u0301")\n', 'say("café")', '')).toThrow(/Line 1 has U\+0301/);
  });

  test('in a name are spelled out, and no twin is created', async () => {
    const agent = await startAgent({ files: { 'Bob’s/Shot 1.02\u202FPM.txt': 'x', 'README.md': '' } });
    const path = "Bob's/Shot 1.02 PM.txt";
    for (const told of [
      await callTool(agent, 'read_file', { path }),
      await callTool(agent, 'write_file', { path, content: 'y' }),
    ])
      expect(told).toMatch(/: Bob’s\/Shot 1\.02\u202FPM\.txt\n.*U\+2019, U\+202F.*1\.02\\u202fPM/);
    expect(await callTool(agent, 'write_file', { path: 'readme.md', content: 'y' })).toMatch(/use: README\.md$/);
    expect(agent.permissions).toEqual([]);
  });

  test('the spaces that models add to Chinese names, and the slashes of Windows, are forgiven', async () => {
    const agent = await startAgent({ files: { 'API文档/测试2026.md': 'one' } });
    expect(await editFile(agent, 'API 文档/测试 2026.md', 'one', 'two')).toBe('Changed API文档/测试2026.md.');
    expect(await callTool(agent, 'write_file', { path: 'API 文档/b.md', content: '' })).toMatch(/use: API文档\/b\.md$/);
    expect(await callTool(agent, 'write_file', { path: 'src\\b.md', content: '' })).toBe('Created src/b.md.');
  });
});
