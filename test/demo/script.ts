import type { Reply } from '../support/zai-double.ts';

export const DEMO_MODEL = 'scripted-demo';

const FIXES = [
  { old_text: 'sum += item.price;', new_text: 'sum += item.price * item.quantity;' },
  { old_text: 'return cents * (1 - percent / 100);', new_text: 'return Math.round(cents * (1 - percent / 100));' },
  { old_text: '${cents / 100}', new_text: '${(cents / 100).toFixed(2)}' },
];

/** The scripted model's next reply. It goes by the results of its last calls, so it stays true to what the user chose. */
export function demoReply({ messages }): Reply {
  return { chunkChars: 5, delayMs: 15, ...nextStep(messages) };
}

function nextStep(messages): Reply {
  const lastReply = messages.findLastIndex((message) => message.role === 'assistant');
  const called = messages[lastReply]?.tool_calls?.[0].function.name;
  const results = messages.slice(lastReply + 1).filter((message) => message.role === 'tool');
  const result: string = results[0]?.content ?? '';

  if (!called) {
    return {
      thought: 'I should see the code and what its tests expect before I change anything.',
      text: '**Scripted demo:** these replies come from a script, not from a model. I will read the cart and its tests.',
      calls: ['cart.js', 'cart.test.js'].map((path) => ({ name: 'read_file', args: { path } })),
    };
  }
  const edits = FIXES.filter((fix) => result.includes(fix.old_text));
  if (called === 'read_file' && edits.length > 0) {
    return {
      thought: 'The tests expect quantities to count, whole cents and two decimals.',
      text: 'Here is a fix for each failing test. You can drop any of them, or type into the diff, before you accept.',
      calls: [{ name: 'edit_file', args: { path: 'cart.js', edits } }],
    };
  }
  if (called !== 'run_command') {
    return { text: 'Now I will run the tests.', calls: [{ name: 'run_command', args: { command: 'npm test' } }] };
  }
  const failures = /fail (\d+)/.exec(result)?.[1];
  const outcome =
    failures === undefined
      ? 'The tests did not run.'
      : failures === '0'
        ? 'All three tests pass.'
        : `Tests that still fail: ${failures}. Send another message and I will propose the missing fixes.`;
  return {
    text: `${outcome}\n\nThat is the end of the script. To put the file back, hover over your message and rewind.`,
  };
}
