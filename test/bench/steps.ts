import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { sendReply } from '../support/zai-double-replies.ts';
import { startBareClient } from './bare-client.ts';
import { median, ms, type Row } from './report.ts';

const STEPS = 510;

/** One long task. The agent's own time runs from the end of a reply to the arrival of the next request's headers. */
export async function measureSteps({ ours, cwd }): Promise<Row[]> {
  const steps = [];
  let previous = '';
  let repliedAt = 0;
  const server = createServer(async (request, response) => {
    const own = performance.now() - repliedAt;
    const json = await text(request);
    if (!json.includes('"tools"')) return response.writeHead(404).end();
    steps.push({ own, bytes: json.length, extends: json.startsWith(previous.slice(0, -2)) });
    previous = json;
    const path = `step-${steps.length}.txt`;
    writeFileSync(join(cwd, path), `line of step ${steps.length}\n`.repeat(60));
    const reply =
      steps.length < STEPS
        ? { thought: 'Next file.', calls: [{ name: 'read_file', args: { path } }] }
        : { text: 'Done.' };
    await sendReply(response, { model: 'glm-5.4', stream: true }, reply, {
      promptTokens: json.length >> 2,
      cachedTokens: 0,
    });
    repliedAt = performance.now();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  // With no fold, the request keeps growing.
  const limits = { ACP_GLM_MAX_TURNS: '1000', ACP_GLM_COMPACT_AT: '0' };
  const env = { ...ours.env, ACP_GLM_BASE_URL: `http://127.0.0.1:${server.address().port}`, ...limits };
  const client = startBareClient({ ...ours, env }, cwd);
  try {
    await client.initialize();
    await client.say(await client.newSession(), 'Read them all.');
  } finally {
    await client.stop();
    server.close();
  }

  const near = (step, figure) => median(steps.slice(step - 10, step + 10).map((each) => each[figure]));
  const growth = near(500, 'bytes') / near(50, 'bytes');
  return [
    {
      measure: 'Requests that extend the one before, byte for byte',
      value: steps.slice(1).filter((step) => step.extends).length,
      atLeast: STEPS - 1,
      detail: `a task of ${STEPS} steps`,
    },
    {
      measure: 'Own time at step 500, times that at step 50',
      value: near(500, 'own') / near(50, 'own'),
      atMost: growth,
      detail: `${ms(near(500, 'own'))} against ${ms(near(50, 'own'))}; the target is the request's growth`,
    },
  ];
}
