import { expect, test } from 'vitest';
import { startPolicy } from '../../support/policy-harness.ts';

const tool = (name: string, readOnly: boolean, server = 'tracker') => ({ type: 'mcp', server, tool: name, readOnly });

test('one answer allows the tools of a server that only read, or all of them, and no other server', async () => {
  const { judge, policy, cwd } = await startPolicy();
  const outcomes = () =>
    Promise.all(
      [tool('search', true), tool('close', false), tool('search', true, 'other')].map(
        async (each) => (await judge(each)).outcome,
      ),
    );
  const reading = (await judge(tool('list', true))).wider;
  expect(reading.flatMap(({ rules }) => rules)).toEqual([
    'the tools that tracker marks as read-only',
    'every tool of tracker',
  ]);
  await reading[0].save();
  expect(await outcomes()).toEqual(['allow', 'ask', 'ask']);
  const [whole, ...rest] = (await judge(tool('create', false))).wider;
  await whole.save();
  expect([await outcomes(), rest]).toEqual([['allow', 'allow', 'ask'], []]);
  expect((await judge(tool('close', false), { mode: 'plan' })).outcome).toBe('deny');
  for (const { id } of await policy.listRules(cwd)) await policy.removeRule(cwd, id);
  expect(await outcomes()).toEqual(['ask', 'ask', 'ask']);
});
