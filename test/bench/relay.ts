import { execFile } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { install, PEERS, preparePeer } from '../support/peers.ts';
import { startBareClient } from './bare-client.ts';
import { mb, median, ms, type Row, timed } from './report.ts';

const DELTAS = 20_000;
const ROUNDS = 5;
const STARTS = 21;
const OLDEST_NODE = '20.19.5';
const run = promisify(execFile);

const event = (choice, rest = {}) =>
  `data: ${JSON.stringify({ id: 'bench', created: 1, object: 'chat.completion.chunk', model: 'glm-5.3', choices: [{ index: 0, ...choice }], ...rest })}\n\n`;
// Each word differs, so that no agent takes the reply for a loop.
const words = Array.from({ length: DELTAS }, (_, index) => `${((index * 7919) % 1_000_003).toString(36)} `);
const STREAM = [
  ...words.map((content) => event({ delta: { role: 'assistant', content } })),
  event(
    { delta: {}, finish_reason: 'stop' },
    { usage: { prompt_tokens: 10, completion_tokens: DELTAS, total_tokens: DELTAS + 10 } },
  ),
  'data: [DONE]\n\n',
].join('');

const FLOOR = `
  const [url, key] = process.argv.slice(1);
  async function read(content) {
    const body = JSON.stringify({ model: 'glm-5.3', stream: true, messages: [{ role: 'user', content }],
      tools: [{ function: { name: 'a', description: 'a', parameters: {} } }] });
    const response = await fetch(url + '/chat/completions', { method: 'POST', body, headers: { authorization: 'Bearer ' + key } });
    let rest = '';
    const decoder = new TextDecoder();
    for await (const piece of response.body) {
      const events = (rest + decoder.decode(piece, { stream: true })).split('\\n\\n');
      rest = events.pop();
      for (const each of events) if (each !== 'data: [DONE]') JSON.parse(each.slice(6));
    }
  }
  await read('hello');
  const start = performance.now();
  await read('relay now');
  console.log(performance.now() - start);`;

export async function measureStartUp({ ours, cwd }): Promise<Row[]> {
  const oldest = join(await install(`node-linux-${process.arch}`, OLDEST_NODE), 'bin', 'node');
  return [
    await startUpOn({ ...ours, command: oldest }, cwd, `Node ${OLDEST_NODE}`, 4),
    await startUpOn(ours, cwd, `Node ${process.versions.node}`, 3),
  ];
}

async function startUpOn(launch, cwd, name, atMost): Promise<Row> {
  const [bare, own] = [[], []];
  for (let round = 0; round < STARTS; round++) {
    bare.push(await timed(() => run(launch.command, ['-e', '0'], { env: launch.env })));
    let client;
    own.push(await timed(() => (client = startBareClient(launch, cwd)).initialize()));
    await client.stop();
  }
  return {
    measure: `Spawn to \`initialize\` on ${name}, times a bare \`node -e 0\``,
    value: median(own) / median(bare),
    atMost,
    detail: `${ms(median(own))} against ${ms(median(bare))}`,
  };
}

export async function measureRelay({ ours, cwd, zai, scratch }): Promise<Row[]> {
  const launches = { ours };
  for (const name of PEERS) {
    const home = join(scratch, name);
    mkdirSync(home);
    launches[name] = await preparePeer(name, { baseUrl: zai.baseUrl, apiKey: zai.apiKey, model: 'glm-5.3', home });
  }
  zai.fallback = (body) =>
    JSON.stringify(body.messages.at(-1)).includes('relay now') ? { raw: STREAM } : { text: 'Hello.' };
  const floors = [];
  const runs = Object.fromEntries(Object.keys(launches).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    const floor = await run(process.execPath, ['--input-type=module', '-e', FLOOR, zai.baseUrl, zai.apiKey], {
      env: ours.env,
    });
    floors.push(Number(floor.stdout));
    for (const [name, launch] of Object.entries(launches)) runs[name].push(await relayOnce(name, launch, cwd, zai));
  }

  const of = (name, figure) => median(runs[name].map((each) => each[figure]));
  const best = (figure) => Math.min(...PEERS.map((name) => of(name, figure)));
  const all = (figure, format) =>
    Object.keys(runs)
      .map((name) => `${name} ${format(of(name, figure))}`)
      .join(', ');
  const relay = of('ours', 'relay');
  return [
    {
      measure: 'Spawn to `initialize`, times faster than the faster peer',
      value: best('start') / of('ours', 'start'),
      atLeast: 1,
      detail: all('start', ms),
    },
    {
      measure: 'Relay of 20,000 deltas, times a bare fetch and parse',
      value: relay / median(floors),
      atMost: 5,
      detail: `${ms(relay)} against ${ms(median(floors))}`,
    },
    {
      measure: 'Relay, times faster than the faster peer',
      value: best('relay') / relay,
      atLeast: 8,
      detail: all('relay', ms),
    },
    {
      measure: "Peak memory, share of the lighter peer's",
      value: of('ours', 'peak') / best('peak'),
      atMost: 0.25,
      detail: all('peak', mb),
    },
    {
      measure: 'First request of the CLI, bytes',
      value: of('ours', 'bytes'),
      atMost: 12_000,
      detail: all('bytes', (bytes) => bytes.toLocaleString('en')),
    },
  ];
}

async function relayOnce(name, launch, cwd, zai) {
  zai.reset();
  let client;
  const start = await timed(() => (client = startBareClient(launch, cwd)).initialize());
  try {
    const sessionId = await client.newSession();
    await client.say(sessionId, 'hello');
    const bytes = Buffer.byteLength(JSON.stringify(zai.requests[0]));
    client.received = 0;
    const relay = await timed(() => client.say(sessionId, 'relay now'));
    if (client.received < words.join('').trimEnd().length)
      throw new Error(`${name} relayed only ${client.received} characters`);
    return { start, relay, bytes, peak: client.peakBytes() };
  } finally {
    await client.stop();
  }
}
