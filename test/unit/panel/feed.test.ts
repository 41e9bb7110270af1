import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PanelFeed } from '../../../src/client/panel/panel-feed.ts';
import { Rows } from '../../../webview/rows.ts';
import { startClient } from '../../support/client-harness.ts';
import { PuppetAgent } from '../../support/puppet-agent.ts';

const id = fc.constantFrom('a', 'b', 'c');
const update = fc.oneof(
  fc.record({
    sessionUpdate: fc.constantFrom('agent_message_chunk', 'agent_thought_chunk', 'user_message_chunk'),
    messageId: id,
    content: fc.record({ type: fc.constant('text'), text: fc.string() }),
  }),
  fc.record({
    sessionUpdate: fc.constantFrom('tool_call', 'tool_call_update'),
    toolCallId: id,
    kind: fc.constantFrom('read', 'edit'),
    status: fc.constantFrom('pending', 'completed'),
    _meta: fc.record({ glm: fc.record({ parentId: id }, { requiredKeys: [] }) }),
  }),
  fc.tuple(id, fc.array(id)).map(([messageId, toolCallIds]) => ({
    sessionUpdate: 'session_info_update',
    _meta: { glm: { event: { type: 'retract', messageId, toolCallIds } } },
  })),
);

test("however updates are batched and whenever the page reloads, its rows end up as the host's transcript", async () => {
  const { chats, editorState } = await startClient({ builtIn: new PuppetAgent().definition });
  const { view } = chats.active;
  fc.assert(
    fc.property(
      fc.array(fc.oneof({ arbitrary: update, weight: 5 }, fc.constantFrom('frame', 'frame', 'reload')), {
        maxLength: 60,
        size: 'max',
      }),
      (steps) => {
        const rows = new Rows();
        const post = (sent) => {
          const message = JSON.parse(JSON.stringify(sent));
          if (message.type === 'snapshot') rows.reset(message.items);
          else for (const delta of message.deltas) rows.apply(delta);
        };
        let feed = new PanelFeed(chats, () => editorState, post);
        view.transcript.clear();
        for (const step of steps) {
          if (step === 'frame') feed.flush();
          else if (step !== 'reload') view.apply(step, true);
          else {
            feed.dispose();
            feed = new PanelFeed(chats, () => editorState, post);
          }
        }
        feed.flush();
        feed.dispose();
        expect(rows.list.flatMap((row) => row.items.value.map((item) => item.value))).toEqual(view.transcript.items);
      },
    ),
    { numRuns: 300 },
  );
});
