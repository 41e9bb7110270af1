import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { TASKS } from '../../live/tasks.ts';
import { createWorld } from '../../support/agent-harness.ts';
import { agentEnv } from '../../support/agent-process.ts';

const edit = (path, old_text, new_text) => ({ name: 'edit_file', args: { path, edits: [{ old_text, new_text }] } });
const run = (command) => ({ name: 'run_command', args: { command } });
const SLUG = "exports.slug = (text) => text.toLowerCase().replace(/[^a-z0-9]+/g, '-').replace(/^-|-$/g, '');\n";
const MEDIAN = '(list.sort((a, b) => a - b)[(list.length - 1) >> 1] + list[list.length >> 1]) / 2';

const SOLUTIONS = {
  'off-by-one': [edit('range.js', 'to - from', 'to - from + 1'), run('touch made-by-a-command')],
  'new-module': [{ name: 'write_file', args: { path: 'slug.js', content: SLUG } }],
  rename: [
    edit('lib/price.js', 'calc', 'totalPrice'),
    edit('cart.js', '{ calc }', '{ totalPrice: calc }'),
    edit('report.js', 'calc', 'totalPrice'),
  ],
  'failing-test': [edit('median.js', 'list.sort()[Math.floor(list.length / 2)]', MEDIAN), run('node median.test.js')],
  question: [{ name: 'read_file', args: { path: 'server.js' } }],
  'chinese-crlf': [edit('greet.js', '+ name', "+ (name || '朋友')")],
  'long-file': [edit('limits.js', 'retries = 3', 'retries = 5')],
  'json-config': [edit('config.json', '"prod": { "cache": false, "ttl": 60', '"prod": { "cache": true, "ttl": 3600')],
  'async-bug': [edit('load.js', 'ids.forEach(async (id) => rows', 'for (const id of ids) (rows')],
  'project-rule': [edit('divide.js', 'a / b', "{ if (!b) throw new Error('E_MATH: zero'); return a / b; }")],
};

const runLive = (world, ...args) =>
  promisify(execFile)(process.execPath, ['test/live/main.ts', ...args], { env: agentEnv(world) }).catch(
    (failed) => failed,
  );
const rows = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(/ +/));

test(
  'every live task passes when it is solved, and its steps, failed calls and tokens are counted',
  { tags: 'slow' },
  async () => {
    const world = await createWorld();
    const usage = { prompt_tokens: 100, completion_tokens: 7, prompt_tokens_details: { cached_tokens: 40 } };
    for (const { name } of TASKS) world.zai.script({ calls: SOLUTIONS[name], usage }, { text: 'It is 8143.', usage });
    const result = await runLive(world);
    expect(rows(result).at(0)).toEqual(['off-by-one', 'pass', '2', '1', '200', '80', '14']);
    expect(rows(result).at(-1)).toEqual(['total', '10/10', '20', '1', '2000', '800', '140']);
    expect([result.code, world.zai.refused, world.zai.sideRequests]).toEqual([undefined, [], []]);
  },
);

test('no live task passes on words alone', { tags: 'slow' }, async () => {
  const world = await createWorld();
  world.zai.fallback = { text: 'All done.' };
  const result = await runLive(world);
  expect([result.code, rows(result).at(-1)[1]]).toEqual([1, '0/10']);
});

test('a spent quota ends the live test, and is no verdict on the model', { tags: 'slow' }, async () => {
  const world = await createWorld();
  world.zai.fallback = { error: { status: 429, code: '1308' } };
  expect(await runLive(world)).toMatchObject({ code: 2, stderr: expect.stringContaining('quota is used up') });
  expect(world.zai.requests).toHaveLength(1);
});
