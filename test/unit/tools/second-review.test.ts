import { join } from 'node:path';
import { expect, test } from 'vitest';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { editFile } from '../../support/tool-calls.ts';

const REST = 'b\nc\nd\ne\nf\ng\n';

/** The user accepts `mine` in place of the model's `two`, with feedback, while the file becomes `meanwhile`. */
async function editWhileChanged(meanwhile: string, secondAnswer?) {
  const agent = await startAgent({ files: { a: `one\n${REST}` } });
  agent.onPermission = (request) => {
    agent.write({ a: meanwhile });
    agent.onPermission = secondAnswer;
    return choose('allow_once', { edited: { [join(agent.cwd, 'a')]: `mine\n${REST}` }, feedback: 'First' })(request);
  };
  return { result: await editFile(agent, 'a', 'one', 'two'), text: agent.read('a') };
}

test("a proposal that was edited and then rebased tells the model the user's version and all feedback", async () => {
  const { result, text } = await editWhileChanged(`one\n${REST}added\n`, choose('allow_once', { feedback: 'Second' }));
  expect(text).toBe(`mine\n${REST}added\n`);
  expect(result).toMatch(/user changed your proposal[^]*-two\n\+mine[^]*The user adds: First\nSecond$/);
  expect(result).not.toContain('+added');
});

test('the first feedback survives a rejection of the second round', async () => {
  const { result, text } = await editWhileChanged(`one\n${REST}added\n`, choose('reject_once', { feedback: 'Second' }));
  expect(text).toBe(`one\n${REST}added\n`);
  expect(result).toMatch(/rejected this call[^]*Second[^]*First/);
});

test("where the rebase fails, the model still gets the user's version and feedback", async () => {
  const { result, text } = await editWhileChanged(`other\n${REST}`);
  expect(text).toBe(`other\n${REST}`);
  expect(result).toMatch(/^Nothing was written[^]*\+other[^]*-two\n\+mine[^]*The user adds: First$/);
});
