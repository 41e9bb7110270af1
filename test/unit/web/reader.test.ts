import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { toMarkdown } from '../../../src/agent/tools/web/markdown.ts';
import { checkResolved } from '../../../src/agent/tools/web/public-url.ts';
import { makeCertificate } from '../../../src/workspace/sandbox/network/certificate.ts';
import { choose, startAgent } from '../../support/agent-harness.ts';
import { BYPASS, startOnDisks } from '../../support/headless-harness.ts';
import { startUsersProxy } from '../../support/network.ts';
import { onePagePdf } from '../../support/pdf.ts';
import { forThisTest, startOwnServer } from '../../support/sandbox-harness.ts';
import { callTool } from '../../support/tool-calls.ts';
import { serveWeb } from '../../support/zai-web-double.ts';

// No name is ever looked up, so nothing but the test's own proxy can be reached.
beforeEach(() => void vi.spyOn(dns.promises, 'lookup').mockRejectedValue(new Error('Not found')));

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

/** The user's proxy, which answers for the whole web: by address, the status, the headers and the body. */
async function start(pages: Record<string, [number, object, (string | Buffer)?]>, options = {}) {
  const seen = [];
  const port = await listen(
    createServer(({ url, headers }, response) => {
      const [status, more, body] = pages[url] ?? [404, {}];
      seen.push({ url, headers });
      response.writeHead(status, more).end(body);
    }),
  );
  const agent = await startAgent({ env: { http_proxy: `127.0.0.1:${port}` }, ...options });
  return { agent, seen, read: (url: string, more = {}) => callTool(agent, 'web_reader', { url, ...more }) };
}

const HTML = { 'content-type': 'text/html' };
const URL = 'http://docs.example.test/a';

test('a page is read from this machine on any host, with no key, as Markdown', async () => {
  const page = gzipSync(
    '<title>Retry</title><nav>Menu</nav><h2>Back off</h2><p>See <a href="b">max_tries</a>.<script>x()</script>',
  );
  const { agent, read, seen } = await start(
    { [URL]: [200, { ...HTML, 'content-encoding': 'gzip' }, page] },
    { settings: { host: 'other' } },
  );
  expect(await read(URL)).toMatch(/^Retry\n\n## Back off\n\nSee \[max_tries\]\(http:\/\/docs\.example\.test\/b\)\./);
  expect(JSON.stringify(seen)).not.toContain(agent.zai.apiKey);
  expect(await read(`${URL}/gone`)).toBe(`${URL}/gone answered with HTTP 404.`);
});

const CHINESE = '重试的间隔会逐渐变长，直到请求成功为止。朱镕基';
test.each([
  ['the header', 'text/html; charset=GBK', iconv.encode(`<meta charset="utf-8"><p>${CHINESE}`, 'gbk')],
  [
    'a meta tag',
    'text/html',
    iconv.encode(`<meta http-equiv="Content-Type" content="text/html; charset=gb2312"><p>${CHINESE}`, 'gbk'),
  ],
  ['nothing', 'text/plain', iconv.encode(CHINESE, 'gbk')],
  ['a byte order mark', 'text/html; charset=gbk', Buffer.from(`\uFEFF<p>${CHINESE}`)],
])('its encoding, as %s names it, is honoured', async (_, type, body) =>
  expect(await (await start({ [URL]: [200, { 'content-type': type }, body] })).read(URL)).toBe(CHINESE),
);

test('a redirect to another site asks again, and one to a private address or in a circle is refused', async () => {
  const to = (location: string) => [302, { location }];
  const { agent, read, seen } = await start({
    [URL]: to('/b'),
    'http://docs.example.test/b': to('http://other.example.test/'),
    'http://other.example.test/': [200, {}, 'There'],
    'http://docs.example.test/in': to('http://printer.local/'),
    'http://docs.example.test/loop': to('/loop'),
  });
  expect(await read(URL)).toBe('There\n[It has moved to http://other.example.test/.]');
  expect(agent.permissions.map(({ toolCall }) => toolCall.title)).toEqual([
    `Read ${URL}`,
    'Read http://other.example.test/',
  ]);
  expect(await read('http://docs.example.test/in')).toMatch(/printer\.local is a private or local address/);
  expect(await read('http://docs.example.test/loop')).toMatch(/redirects too often/);
  expect(seen.map(({ url }) => url).join()).not.toContain('printer');
});

test("a name that leads to this machine is not read, by us or by the plan's reader", async () => {
  const [agent, server] = await Promise.all([startAgent(), startOwnServer()]);
  const web = serveWeb(agent.zai);
  dns.promises.lookup.mockResolvedValue([{ address: '127.0.0.1', family: 4 }]);
  expect(await callTool(agent, 'web_reader', { url: `http://docs.example.test:${server.port}` })).toMatch(
    /\(127\.0\.0\.1\) is a private/,
  );
  expect([server.requests(), web.calls]).toEqual([0, []]);
});

test('a resolved address has the guards of a written one, but for the range that proxies answer with', () => {
  const check = (address: string) => () => checkResolved({ hostname: 'a.example.test' }, address);
  for (const address of ['10.0.0.1', '169.254.169.254', '::1', '::ffff:10.0.0.1', 'fd00::1'])
    expect(check(address)).toThrow(/private/);
  for (const address of ['203.0.113.5', '2001:db8::1', '198.18.0.7']) expect(check(address)).not.toThrow();
});

test('a PDF gives its text, and what is too large or no text is refused', async () => {
  const { read } = await start({
    [`${URL}.pdf`]: [200, {}, onePagePdf('BT /F 12 Tf 9 200 Td (Retry twice) Tj ET')],
    [`${URL}.zip`]: [200, { 'content-type': 'application/zip' }, Buffer.alloc(99)],
    [`${URL}.txt`]: [200, { 'content-encoding': 'gzip' }, gzipSync(Buffer.alloc(21 * 2 ** 20, 'a'))],
  });
  expect(await read(`${URL}.pdf`)).toBe('[Page 1]\nRetry twice');
  expect(await read(`${URL}.zip`)).toMatch(/is no text \(application\/zip\)/);
  expect(await read(`${URL}.txt`)).toMatch(/limit of 20 MB/);
});

test('a long page comes in parts from one request, and only once the user has allowed its host', async () => {
  const { agent, read, seen } = await start({ [URL]: [200, {}, `${'a'.repeat(24_000)}the end`] });
  agent.onPermission = choose('reject_once');
  await read(URL);
  expect(seen).toEqual([]);
  agent.onPermission = choose('allow_once');
  expect(await read(URL)).toMatch(/a\n\[24000 of 24007 characters. Continue with offset 24000/);
  expect([await read(URL, { offset: 24_000 }), seen.length]).toEqual(['the end', 1]);
});

test('code, tables and lists keep their shape', () => {
  const html = `<html><head><base href="/v2/"></head><body><main><h1>API</h1>
    <pre class="language-ts"><span>if (a &lt; b)</span><br>  run(\`\`\`);</pre>
    <table><thead><tr><th>Name<th>Type</thead><tbody><tr><td><code>mode</code><td>a | b</tbody></table>
    <ul><li><a href="next">Next</a><li><a href="#top">Top</a><img src="data:image/png;base64,AAAA"></ul></main><footer>Legal</footer></body></html>`;
  const { content } = toMarkdown(html, URL);
  expect(content).toContain('````ts\nif (a < b)\n  run(```);\n````');
  expect(content).toContain('| Name | Type |\n| --- | --- |\n| `mode` | a \\| b |');
  expect(content).toMatch(/- +\[Next\]\(http:\/\/docs\.example\.test\/v2\/next\)\n- +Top$/);
});

test.each(['http', 'socks5'])('the built CLI reads HTTPS through a %s proxy', { tags: ['slow'] }, async (kind) => {
  const tls = makeCertificate(['docs.example.test']);
  const port = await listen(
    createSecureServer(tls, (_, response) => response.writeHead(200, HTML).end('<h2>Herons</h2>')),
  );
  const [cli, proxy] = await Promise.all([startOnDisks(), forThisTest(startUsersProxy(port, kind))]);
  cli.write(
    {
      'ca.pem': tls.cert,
      'no-names.cjs': `require('dns').promises.lookup = async () => { throw new Error('Not found'); }`,
    },
    cli.home,
  );
  cli.zai.script({ calls: [{ name: 'web_reader', args: { url: 'docs.example.test' } }] }, { text: 'Done.' });
  await cli.startCli(['-p', 'Read it', ...BYPASS], {
    all_proxy: `${kind}://127.0.0.1:${proxy.port}`,
    no_proxy: '127.0.0.1',
    NODE_EXTRA_CA_CERTS: join(cli.home, 'ca.pem'),
    NODE_OPTIONS: `--require ${join(cli.home, 'no-names.cjs')}`,
  }).ended;
  expect([cli.toolResults(), proxy.asked]).toEqual([['## Herons'], ['docs.example.test:443']]);
});
