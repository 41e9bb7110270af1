import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { commitAll } from '../support/git.ts';
import { PEERS, preparePeer } from '../support/peers.ts';
import { writeFiles } from '../support/write-files.ts';
import { startBareClient } from './bare-client.ts';
import { creditsOf, startPricedModel, textOf } from './priced-model.ts';
import type { Row } from './report.ts';
import { TOOLS, unattended } from './task.ts';

const TURNS = 10;
const STEPS_IN_TURN = 30;
const STEPS = TURNS * STEPS_IN_TURN;
const LINES = 200;
const CONTEXT_TOKENS = 1_000_000;
/** What a thrifty user of a peer would set, to have it summarize near our working size. */
const SMALL_CONTEXT_TOKENS = 200_000;
/** About 1,000 tokens, in the tag that qwen-code asks for. */
const SUMMARY = `<state_snapshot>\n${'The modules that were read so far only export small functions.\n'.repeat(64)}</state_snapshot>`;

/** 10 KB. Its last line shows whether the whole of it reached the model. */
const source = (file) =>
  Array.from({ length: LINES }, (_, line) => `export const value${line} = (a, b) => a - b * ${1000 + file};\n`).join(
    '',
  );
const lastLine = (file) => source(file).trim().split('\n').at(-1);

/** What one long chat costs: with our working size, with nothing dropped, and with each peer. */
export async function measureCredits({ ours, scratch }): Promise<Row[]> {
  const play = (label, agent, options = {}) =>
    playChat({ agent, ours, folder: join(scratch, `credits-${label}`), ...options });
  const folding = await play('ours', 'ours');
  const whole = await play('whole', 'ours', { env: { ACP_GLM_COMPACT_AT: '0' } });
  if (whole.rewrites > 0) throw new Error('The chat that should drop nothing has dropped something.');
  const row = (measure, other, atMost): Row => ({
    measure: `A chat of ${STEPS} steps: credits, as a share of ${measure}`,
    value: folding.credits / other.credits,
    atMost,
    detail: `${describe(folding)} against ${describe(other)}`,
  });
  const rows = [row('one that drops nothing', whole, 1 / 3)];
  for (const peer of PEERS) {
    rows.push(row(`${peer}'s`, await play(peer, peer), 1));
    const thrifty = await play(`${peer}-small`, peer, { contextTokens: SMALL_CONTEXT_TOKENS });
    rows.push(row(`${peer}'s, told of a smaller context`, thrifty, 1));
  }
  return rows;
}

function describe({ credits, largest, rewrites, summaries }) {
  const number = (value) => Math.round(value).toLocaleString('en');
  return `${number(credits)} (at most ${number(largest)} tokens, ${rewrites} rewrites, ${summaries} summaries)`;
}

async function playChat({ agent, ours, env = {}, folder, contextTokens = CONTEXT_TOKENS }) {
  const [cwd, home] = [join(folder, 'project'), join(folder, 'home')];
  mkdirSync(home, { recursive: true });
  await writeFiles(
    cwd,
    Object.fromEntries(Array.from({ length: STEPS }, (_, file) => [`src/m${file}.js`, source(file)])),
  );
  commitAll(cwd);

  const chat = { asked: 0, allowed: 0, arrived: new Set(), summaries: 0, stepCharges: [] };
  const model = await startPricedModel(contextTokens, (body) => {
    const last = textOf(body.messages.at(-1).content);
    if (asksForSummary(body, last)) {
      chat.summaries++;
      return { text: SUMMARY };
    }
    if (!body.tools?.length) return { text: 'A survey of the modules' };
    chat.stepCharges.push(model.charges.length);
    const newest = body.messages.slice(-3).map(({ content }) => textOf(content));
    if (chat.asked > 0 && newest.join('').includes(lastLine(chat.asked - 1))) chat.arrived.add(chat.asked - 1);
    if (chat.asked === chat.allowed) return { text: 'These modules only export small functions.' };
    const [name, args] = TOOLS[agent].read(join(cwd, `src/m${chat.asked++}.js`));
    return { thought: 'That module holds nothing unusual, so I read the next one.', calls: [{ name, args }] };
  });
  const options = { baseUrl: model.baseUrl, apiKey: 'test.0000', model: 'glm-5.3', home, contextTokens };
  const launch =
    agent === 'ours'
      ? { ...ours, env: { ...ours.env, HOME: home, ACP_GLM_BASE_URL: model.baseUrl, ACP_GLM_MODEL: 'glm-5.3', ...env } }
      : unattended(agent, await preparePeer(agent, options), ours.env.PATH);
  const client = startBareClient(launch, cwd);
  try {
    await client.initialize();
    const sessionId = await client.newSession();
    for (let turn = 0; turn < TURNS; turn++) {
      chat.allowed += STEPS_IN_TURN;
      await client.say(sessionId, `Read the next ${STEPS_IN_TURN} modules, and tell me what they do.`);
      if (chat.asked < chat.allowed) throw new Error(`${agent} stopped at step ${chat.asked}.`);
    }
  } finally {
    await client.stop();
    model.close();
  }

  if (chat.arrived.size < STEPS) throw new Error(`${agent} sent only ${chat.arrived.size} files to their end.`);
  const steps = chat.stepCharges.map((index) => model.charges[index]);
  const sizeOf = ({ input, cached }) => input + cached;
  return {
    credits: creditsOf(model.charges),
    largest: Math.max(...steps.map(sizeOf)),
    /** Steps whose request does not begin with the one before. */
    rewrites: steps.slice(1).filter(({ cached }, index) => cached < sizeOf(steps[index])).length,
    summaries: chat.summaries,
  };
}

/** qwen-code may keep its tools in such a request, to keep the cache. */
function asksForSummary({ tools, messages }, last: string) {
  if (tools?.length) return last.includes('<state_snapshot>') && !last.includes(SUMMARY);
  const system = textOf(messages[0].content);
  return /summar/i.test(system + last) && !/title/i.test(system.slice(0, 200));
}
