import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseArguments } from '../../../src/agent/repair/arguments.ts';
import { repairCall } from '../../../src/agent/repair/calls.ts';
import { findLeakedCalls } from '../../../src/agent/repair/leaked-calls.ts';
import { VisibleText } from '../../../src/agent/repair/visible-text.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';

const pair = (key, value) => `<arg_key>${key}</arg_key><arg_value>${value}</arg_value>`;
const READ = `<tool_call>read_file${pair('path', 'a.txt')}</tool_call>`;
const files = { 'a.txt': 'the content\n', '42': 'the content\n' };

describe('calls whose intent is certain run', () => {
  test.each([
    ['doubled arguments', { calls: [{ name: 'read_file', args: '{"path":"a.txt"}{"path": "a.txt"}' }] }],
    ['an empty object first', { calls: [{ name: 'read_file', args: '{}{"path":"a.txt"}' }] }],
    ['arguments encoded twice', { calls: [{ name: 'read_file', args: JSON.stringify('{"path":"a.txt"}') }] }],
    ['a number for a string', { calls: [{ name: 'read_file', args: { path: 42 } }] }],
    ['no id', { calls: [{ name: 'read_file', args: { path: 'a.txt' }, id: null }] }],
    ['a closing tag in the name', { calls: [{ name: 'read_file</arg_value>', args: { path: 'a.txt' } }] }],
    ['the arguments in the name', { calls: [{ name: `<tool_call>read_file${pair('path', 'a.txt')}`, args: '' }] }],
    ['markup in a key and a value', { calls: [{ name: 'read_file', args: { '<arg_key>path': 'a.txt</arg_value>' } }] }],
    ['markup that ends the text', { text: `Reading.\n${READ}\n`, chunkChars: 3 }],
    ['markup with no opening tag', { text: `Reading.\n${READ.slice('<tool_call>'.length)}`, chunkChars: 3 }],
    ['markup that ends the reasoning', { thought: `I will read it.${READ}` }],
  ])('%s', async (_, reply) => {
    const agent = await startAgent({ files });
    agent.zai.script(reply, { text: '!' });
    await agent.prompt('go');
    expect(agent.toolResults()).toEqual([expect.stringContaining('the content')]);
    expect(agent.text().replace('\n', '')).toBe(reply.text ? 'Reading.!' : '!');
    expect(agent.cards()).toMatchObject([{ name: 'read_file', status: 'completed' }]);
  });

  test('a stringified array with a stringified flag', async () => {
    const agent = await startAgent({ files: { f: 'a a' } });
    const edits = JSON.stringify([{ old_text: 'a', new_text: 1, replace_all: 'true' }]);
    agent.zai.script({
      calls: [
        { name: 'read_file', args: { path: 'f' } },
        { name: 'edit_file', args: { path: 'f', edits } },
      ],
    });
    await agent.prompt('go');
    expect(agent.read('f')).toBe('1 1');
  });

  test('an id that the model uses twice', async () => {
    const agent = await startAgent({ files });
    const call = { name: 'read_file', args: { path: 'a.txt' }, id: 'call_0' };
    agent.zai.script({ calls: [call, call] }, { calls: [call] });
    await agent.prompt('go');
    expect(agent.cards().map((card) => card.status)).toEqual(['completed', 'completed', 'completed']);
  });

  test('a leaked write passes the permission gate', async () => {
    const agent = await startAgent();
    agent.onPermission = choose('reject_once');
    agent.zai.script({
      text: `<tool_call>write_file${pair('path', 'x')}${pair('content', 'a </tool_call> b')}</tool_call>`,
    });
    await agent.prompt('go');
    expect(agent.permissions).toMatchObject([{ toolCall: { content: [{ newText: 'a </tool_call> b' }] } }]);
    expect(existsSync(join(agent.cwd, 'x'))).toBe(false);
  });
});

test.each(['```sh\nls\n```', 'See `a.txt`', 'a <'])(
  'the end of %j is shown before the card that follows it',
  async (text) => {
    const agent = await startAgent({ files });
    agent.zai.script({ text, calls: [{ name: 'read_file', args: { path: 'a.txt' } }] });
    await agent.prompt('Go.');
    const before = agent.updates.slice(
      0,
      agent.updates.findIndex((update) => update.sessionUpdate === 'tool_call'),
    );
    expect(before.map((update) => update.content?.text ?? '').join('')).toBe(text);
  },
);

describe('otherwise', () => {
  test.each([
    [{ name: 'write_file', args: '{"path":"x","content":"cut' }, 'end before their JSON is complete'],
    [{ name: 'write_file', args: '{"path":"x","content":"1"}{"path":"y","content":"2"}' }, 'several different'],
    [{ name: 'write_file', args: "{'path':'x'}" }, 'not valid JSON'],
    [{ name: 'write_file', args: '["x"]' }, 'one JSON object'],
    [{ name: 'write_file', args: '{"path":"x","content":1.10}' }, /expected string[^]*content/],
    [{ name: 'write_file', args: { path: 'x' } }, /wrong[^]*content/],
    [{ name: `write_file${pair('path', 'x')}<arg_key>content</arg_key><arg_value>cut` }, 'incomplete'],
    [{ name: 'make file!' }, /no tool named make_file_.*write_file/],
  ])('the model is told what was wrong with %j', async (call, words) => {
    const agent = await startAgent();
    agent.zai.script({ calls: [call] });
    await agent.prompt('go');
    expect(agent.toolResults()[0]).toMatch(words);
    expect(agent.permissions).toEqual([]);
  });

  test.each([
    `GLM writes a call as ${READ}`,
    `For example: ${READ}`,
    `It looks like \`${READ}\``,
    `Like this:\n\`\`\`xml\n${READ}`,
    `Like this:\n~~~\n${READ}\n~~~`,
    `> Quoted. ${READ}`,
    `Indented:\n\n    ${READ}`,
    `${READ}\nThat was an example.`,
    READ.replace('read_file', 'unknown_tool'),
    'Use `</think>` to close it, and a <b> c < d.',
  ])('this is only text: %s', async (text) => {
    const agent = await startAgent({ files });
    agent.zai.script({ text, chunkChars: 2 });
    await agent.prompt('go');
    expect([agent.text(), agent.cards()]).toEqual([text, []]);
  });

  test.each([
    ['</think>Yes.<|begin_of_box|>4<|end_of_box|>', 'Yes.4', ''],
    ['<think>Let me see.</think>\n\nYes.', 'Yes.', 'Let me see.'],
  ])('think tags leave the text of %s', async (text, shown, thought) => {
    const agent = await startAgent();
    agent.zai.script({ text, chunkChars: 3 });
    await agent.prompt('go');
    await agent.prompt('more');
    expect(agent.text('agent_thought_chunk')).toBe(thought);
    expect(agent.text().startsWith(shown)).toBe(true);
    expect(agent.zai.requests[1].messages[2].content).toBe(shown);
  });
});

describe('properties', () => {
  const pieces = (...parts) => fc.array(fc.constantFrom(...parts), { maxLength: 25 }).map((list) => list.join(''));
  const markup = pieces(
    '<tool_call>',
    '</tool_call>',
    '<arg_key>',
    '</arg_key>',
    '<arg_value>',
    '</arg_value>',
    '<think>',
    '</think>',
    'f',
    '`',
    '```',
    '~',
    '\n',
    '.',
    '<',
    '😀',
  );
  const jsonish = pieces(
    '{',
    '}',
    '[',
    ']',
    '"',
    '\\',
    ':',
    ',',
    'a',
    '1',
    '\n',
    '"a":',
    '"__proto__":',
    '\ud83d',
    'null',
  );
  const tools = [
    { name: 'f', description: '', parameters: { properties: { a: { type: 'array', items: { type: 'string' } } } } },
  ];

  test('valid arguments come through unchanged, once or doubled', () => {
    fc.assert(
      fc.property(fc.dictionary(fc.stringMatching(/^[a-z]{1,5}$/), fc.jsonValue({ maxDepth: 4 })), (value) => {
        const json = JSON.stringify(value);
        expect(JSON.stringify(parseArguments(json).value)).toBe(json);
        expect(JSON.stringify(parseArguments(`${json} ${json}`).value)).toBe(json);
      }),
    );
  });

  test('arguments cut anywhere never run', () => {
    fc.assert(
      fc.property(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3 })), fc.nat(), (value, cut) => {
        const json = JSON.stringify(value);
        expect(parseArguments(json.slice(0, 1 + (cut % (json.length - 1)))).problem).toBeDefined();
      }),
    );
  });

  test('any call becomes one that the history can hold', () => {
    fc.assert(
      fc.property(fc.oneof(markup, fc.constant('f')), jsonish, (name, text) => {
        const call = repairCall({ id: '', name, arguments: text }, 'id', tools);
        expect(call.name).toMatch(/^[\w-]{1,64}$/);
        expect(call.arguments).toMatch(/^\{/);
        expect(JSON.stringify(JSON.parse(call.arguments))).toBe(call.arguments);
      }),
      { numRuns: 3000 },
    );
  });

  test('a leaked call is found whatever its value holds, and only a suffix is ever taken', () => {
    fc.assert(
      fc.property(markup, (text) => {
        const found = findLeakedCalls(text, (name) => name === 'f');
        expect(text.startsWith(found?.text ?? '')).toBe(true);
        const value = text.replaceAll('</arg_value>', '');
        expect(findLeakedCalls(`Now.\n<tool_call>f${pair('k', value)}</tool_call>`, (name) => name === 'f')).toEqual({
          text: 'Now.',
          calls: [{ id: '', name: 'f', arguments: JSON.stringify({ k: value }) }],
        });
      }),
      { numRuns: 3000 },
    );
  });

  test('the visible text does not depend on how the stream was cut', () => {
    const clean = (deltas) => {
      let shown = '';
      const visible = new VisibleText({ text: (delta) => (shown += delta), thought() {} });
      for (const delta of deltas) visible.push(delta);
      visible.end();
      return [shown, visible.text, visible.thought];
    };
    fc.assert(
      fc.property(markup, (text) => void expect(clean([...text])).toEqual(clean([text]))),
      { numRuns: 3000 },
    );
  });
});
