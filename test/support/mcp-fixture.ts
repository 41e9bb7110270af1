// A stdio MCP server. It appends its process id to the file PIDS; MANY adds that many tools, and SILENT never answers.
// BAD adds a malformed tool, and FAREWELL names a file that it writes 150 ms after its input has closed.
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { noisePng } from './png.ts';

const { PIDS, MANY = '0', SILENT, BAD, FAREWELL, HUNG } = process.env;
if (PIDS) appendFileSync(PIDS, `${process.pid}\n`);
console.log('A banner that is not JSON');
console.error('fixture is up');

const TOOLS = {
  picture: () => ({
    content: [{ type: 'image', mimeType: 'image/png', data: noisePng(1024, 1024).toString('base64') }],
  }),
  sound: () => ({ content: [{ type: 'audio', mimeType: 'audio/wav', data: 'A'.repeat(1_000_000) }] }),
  crash: () => (console.error('out of luck'), process.exit(7)),
  flood: () => ({ content: [{ type: 'text', text: 'x'.repeat(32 * 2 ** 20) }] }),
  hang: () => void (HUNG && appendFileSync(HUNG, '')),
  'say.pid': () => ({ content: [{ type: 'text', text: String(process.pid) }] }),
};
const names = [...Object.keys(TOOLS), ...Array.from({ length: Number(MANY) }, (_, index) => `extra${index}`)];
const METHODS = {
  initialize: ({ protocolVersion }) => ({
    protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: 'fixture', version: '1' },
  }),
  'tools/list': () => ({
    tools: [
      ...names.map((name) => ({ name, inputSchema: { type: 'object' } })),
      ...(BAD ? [{ name: 'bad', inputSchema: 'none' }] : []),
    ],
  }),
  'tools/call': ({ name }) => TOOLS[name](),
};

// Like many real servers, it does not end when its input does.
setTimeout(() => {}, 120_000);
for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  const result = SILENT ? undefined : METHODS[method]?.(params);
  if (result) console.log(JSON.stringify({ jsonrpc: '2.0', id, result }));
}
if (FAREWELL) setTimeout(() => (appendFileSync(FAREWELL, 'saved'), process.exit()), 150);
