import { randomUUID } from 'node:crypto';
import { newCallId, repairCall } from '../repair/calls.ts';
import { runCalls } from './gate.ts';
import { Repeats } from './repeats.ts';
import type { Run } from './run.ts';
import { toolDefinition } from './tool-definition.ts';

/** Makes the calls that the model would have made, and saves that request. They pass the gate like any other. */
export async function callForUser(run: Run, name: string, inputs: object[]): Promise<void> {
  await run.beforeStep();
  const calls = inputs.map((input) => ({
    id: newCallId('', run.scope.callIds),
    name,
    arguments: JSON.stringify(input),
  }));
  run.conversation.append({ type: 'assistant', id: randomUUID(), thought: '', text: '', calls });
  for (const { id } of calls) {
    run.usersCalls.add(id);
    run.show({ sessionUpdate: 'tool_call', toolCallId: id, name, title: name, status: 'pending' });
  }
  const definitions = run.tools.map(toolDefinition);
  await runCalls(
    run,
    calls.map((call) => repairCall(call, call.id, definitions)),
    new Repeats(),
  );
}

/** A reply of the agent's own, which the model never sees. */
export function say({ conversation, scope }: Run, text: string): void {
  const id = randomUUID();
  conversation.append({ type: 'assistant', id, thought: '', text, calls: [], local: true });
  scope.updates.text('agent_message_chunk', id, text);
}
