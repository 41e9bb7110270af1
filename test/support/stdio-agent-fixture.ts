// A plain ACP agent for tests of the stdio link. It wants a sign-in if WANTS_SIGN_IN is set, and its prompts are
// orders: "crash", "env", "noise", "servers", or anything else to have it echoed.
import * as acp from '@agentclientprotocol/sdk/unstable';
import { spawn } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { Readable, Writable } from 'node:stream';

const ticket = process.env.WANTS_SIGN_IN;
if (process.argv.includes('--sign-in')) {
  writeFileSync(ticket, '');
  process.exit();
}
const helper = spawn(process.execPath, ['-e', 'setTimeout(() => {}, 120_000)'], { stdio: 'ignore' });
let sessions = 0;
let servers = '';

acp
  .agent()
  .onRequest('initialize', () => ({
    protocolVersion: Number(process.env.PROTOCOL ?? acp.PROTOCOL_VERSION),
    authMethods: [
      { id: 'browser', name: 'Sign in with a browser', description: 'Opens the account page' },
      { id: 'terminal', name: 'Sign in from a terminal', type: 'terminal', args: ['--sign-in'] },
    ],
  }))
  .onRequest('authenticate', () => writeFileSync(ticket, ''))
  .onRequest('session/new', ({ params }) => {
    servers = params.mcpServers.map(({ name }) => name).join() || 'none';
    if (ticket && !existsSync(ticket)) throw acp.RequestError.authRequired();
    return { sessionId: `session-${++sessions}` };
  })
  .onRequest('session/prompt', async ({ params: { sessionId, prompt }, client }) => {
    const order = prompt[0].text;
    const update = (sessionUpdate, text) =>
      client.notify('session/update', { sessionId, update: { sessionUpdate, content: { type: 'text', text } } });
    await update('user_message_chunk', order);
    if (order === 'crash')
      await new Promise(() =>
        process.stderr.write(`Out of cheese. ${process.env.SERVICE_TOKEN}\n`, () => process.exit(3)),
      );
    if (order === 'servers') await update('agent_message_chunk', `Servers: ${servers}. `);
    if (order === 'noise') {
      process.stdout.write('Warning: not JSON\n');
      await client.notify('vendor/news', { sessionId });
      await update('a_future_update', 'never shown');
      await client.request('vendor/question', {}).catch((error) => update('agent_message_chunk', `${error.code} `));
    }
    await update(
      'agent_message_chunk',
      order === 'env' ? JSON.stringify({ pids: [process.pid, helper.pid], env: process.env }) : `Echo: ${order}`,
    );
    return { stopReason: 'end_turn' };
  })
  .connect(acp.ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin)));
