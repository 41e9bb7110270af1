/** @module-tag slow */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test, vi } from 'vitest';
import { choose, createWorld, startAgent } from '../../support/agent-harness.ts';
import { commitAll } from '../../support/git.ts';
import { startOnDisks } from '../../support/headless-harness.ts';
import { freePort, startUsersProxy } from '../../support/network.ts';
import { createOpenWorld, forThisTest, startAuto } from '../../support/sandbox-harness.ts';
import { browsersOf, startSite, withBrowser } from '../../support/site.ts';
import { callTool } from '../../support/tool-calls.ts';
import { call } from '../../support/undo-harness.ts';

const open = (url: string) => call('browser', { action: 'open', url });
const act = (action: string, target?: string, text?: string) => call('browser', { action, target, text });
const SERVER = `const fs = require('fs');
setTimeout(() => require('http').createServer(({ url }, reply) => {
  if (url === '/wipe') fs.rmSync('a.txt');
  reply.setHeader('content-type', 'text/html');
  reply.end(url === '/env' ? fs.readFileSync('.env') : '<button onclick="fetch(\\'/wipe\\')">Wipe</button><a href="/env">Env</a>');
}).listen(process.argv[2], 'localhost'), 3000);`;

async function start(defaultMode: string, files = {}, env = {}) {
  const world = await createOpenWorld();
  Object.assign(world.env, withBrowser, env);
  world.write({ 'a.txt': 'a\n', ...files });
  commitAll(world.cwd);
  const chat = await startAuto({}, { world, settings: { defaultMode } });
  /** Plays one step, and answers each question by its title. Another question fails the test. */
  async function play(step, answers: Record<string, string> = {}) {
    const { active } = chat.chats;
    const asked = [];
    world.zai.script(step, { text: 'Done.' });
    active.submit('Go', false);
    for (;;) {
      await vi.waitUntil(() => active.state.approvals[0] || active.turns.state === 'idle', { timeout: 50_000 });
      const [approval] = active.state.approvals;
      if (!approval) break;
      const name = approval.title.replace(/^Let the browser \w+ /, '');
      expect(Object.keys(answers)).toContain(name);
      asked.push(name);
      active.approvals.decide(approval.id, answers[name], undefined);
      await vi.waitUntil(() => active.state.approvals[0]?.id !== approval.id);
    }
    expect(asked.toSorted()).toEqual(Object.keys(answers).toSorted());
    return world.toolResults().at(-1);
  }
  return { ...chat, play };
}

describe.runIf(process.platform === 'linux')('in auto mode', () => {
  test("the chat's own server needs no question, even while it starts, and what a click makes it do can be undone", async () => {
    const [auto, port] = await Promise.all([
      start('auto', { 'serve.js': SERVER, '.env': 'API_TOKEN=heron-9f8e7d6c5b4a' }),
      freePort(),
    ]);
    await auto.unasked(`node serve.js ${port}`, { background: true });
    const opened = await auto.play(open(`localhost:${port}`));
    expect(auto.lastCard().confinement).toBe('offline');
    expect(await auto.play(act('click', /"Wipe" \[(e\d+)/.exec(opened)[1]))).toContain(
      '[Files changed: deleted a.txt]',
    );
    expect(auto.lastCard().title).toBe('Click "Wipe"');
    expect(await auto.play(act('click', 'Env'))).toMatch(/API_TOKEN=\[masked/);
    await auto.revertAll();
    expect(auto.read('a.txt')).toBe('a\n');
    expect(await auto.play(open(`localhost:${await freePort()}`))).toMatch(/^Nothing listens on localhost:\d+\./);
  });

  test('a page in the /tmp of the commands opens, and a key outside the sandbox is not there even once allowed', async () => {
    const auto = await start('auto');
    auto.write({ '.ssh/notes.txt': 'Private words' }, auto.home);
    await auto.unasked(`echo '<h1>Scratch</h1>' > /tmp/page.html`);
    expect(await auto.play(open('/tmp/page.html'))).toContain('h1 "Scratch"');
    const key = join(auto.home, '.ssh/notes.txt');
    expect(await auto.play(open(key), { [key]: 'allow' })).toMatch(/^The page did not open: net::ERR_FILE_NOT_FOUND/);
  });
});

describe.runIf(process.platform === 'linux').each(['auto', 'default'])('in %s mode', (mode) => {
  test('a redirect, a subresource and a WebSocket each ask once, and what is rejected is never reached', async () => {
    const [cdn, socket] = await Promise.all([startSite({ '/lib.js': 'document.title = "Loaded"' }), startSite({})]);
    const app = await startSite({
      '/': `<script src="${cdn.url}lib.js"></script><button onclick="new WebSocket('ws://localhost:${socket.port}/live')">Live</button>`,
    });
    const door = await startSite({ '/': (_, response) => response.writeHead(302, { location: app.url }).end() });
    const [doorName, appName, cdnName, socketName] = [door, app, cdn, socket].map(({ port }) => `localhost:${port}`);
    const chat = await start(mode);

    expect(await chat.play(open(door.url), { [doorName]: 'reject' })).toMatch(/refused .*The user rejected it/);
    expect([door.seen, browsersOf(chat.home)]).toEqual([[], []]);
    const told = await chat.play(open(door.url), { [doorName]: 'allow', [appName]: 'allow', [cdnName]: 'reject' });
    expect(told).toMatch(new RegExp(`button "Live"[^]*refused .*${cdnName}`));
    await chat.play(open(door.url));
    await chat.play(
      act(
        'evaluate',
        undefined,
        `await new Promise((done) => (new WebSocket('ws://${socketName}/live').onclose = done))`,
      ),
      { [socketName]: 'allow' },
    );
    expect([cdn.seen, socket.seen]).toEqual([[], ['socket /live']]);
  });

  test("another host is reached through the user's proxy, and the browser's own calls are not", async () => {
    const site = await startSite({});
    const proxy = await forThisTest(startUsersProxy(site.port));
    const chat = await start(mode, {}, { all_proxy: `http://me:s3cret@127.0.0.1:${proxy.port}` });
    expect(await chat.play(open('http://a.example.test/x'), { 'a.example.test': 'always' })).toContain('proxied 1');
    await chat.play(act('close'));
    await chat.play(open('http://a.example.test/y'));
    expect(proxy.asked.filter((line) => !line.includes('favicon'))).toEqual([
      'http://a.example.test/x me:s3cret',
      'http://a.example.test/y me:s3cret',
    ]);
  });

  test('a file of the project opens, and one outside it or a secret asks, even in a frame', async () => {
    const chat = await start(mode, { 'style.css': 'h1::after { content: "!" }', '.env': 'Hidden words' });
    const [outside, secret] = [join(chat.home, 'diary.txt'), join(chat.cwd, '.env')];
    chat.write({ 'diary.txt': 'Hidden words' }, chat.home);
    chat.write({
      'index.html': `<link rel="stylesheet" href="style.css"><h1>Home</h1><iframe src=".env"></iframe><a href="${pathToFileURL(outside)}">Out</a>`,
    });
    const opened = await chat.play(open('index.html'), { [secret]: 'reject' });
    const clicked = await chat.play(act('click', 'Out'), { [outside]: 'reject' });
    expect([opened, clicked]).toEqual([
      expect.stringContaining('h1 "Home!"'),
      expect.stringContaining('outside the workspace'),
    ]);
    expect(opened + clicked).not.toContain('Hidden words');
    expect(await chat.play(open('chrome://settings'))).toMatch(/only http, https and file/);
  });

  test('Stop ends it, in a wait or at a question, and so does the end of the chat', async () => {
    const site = await startSite({});
    const chat = await start(mode, { 'index.html': `<a href="${site.url}">Away</a>` });
    for (const step of [act('wait', undefined, 'Never'), act('click', 'Away')]) {
      await chat.play(open('index.html'));
      expect(browsersOf(chat.home)).not.toEqual([]);
      chat.zai.script(step);
      chat.chats.active.submit('Go', false);
      await vi.waitUntil(() =>
        step.calls[0].args.target ? chat.chats.active.state.approvals[0] : chat.lastCard().status === 'in_progress',
      );
      chat.chats.active.stop();
      await chat.idle();
      expect([browsersOf(chat.home), chat.chats.active.state.approvals, site.seen]).toEqual([[], [], []]);
      expect(await chat.play(act('read'))).toMatch(/^The browser was closed when the user stopped the turn/);
    }
    await chat.play(open('index.html'));
    await chat.close();
    expect(browsersOf(chat.home)).toEqual([]);
  });
});

test('outside the sandbox an origin is asked about once in a chat, and a second chat has its own browser and its own question', async () => {
  const site = await startSite({
    '/': '<script>document.write("Visit " + (localStorage.n = Number(localStorage.n ?? 0) + 1))</script>',
  });
  const chat = await start('default');
  const answers = { [`localhost:${site.port}`]: 'allow' };
  await chat.play(open(site.url), answers);
  expect(await chat.play(open(site.url))).toContain('Visit 2');
  await chat.play(act('close'));
  expect(await chat.play(open(site.url))).toContain('Visit 1');
  await chat.chats.show({ agentId: chat.chats.agentForNewChat });
  expect(await chat.play(open(site.url), answers)).toContain('Visit 1');
});

test('Plan mode looks at a page and does not operate it, also for an editor that has no browser of its own', async () => {
  const world = await createWorld();
  const files = { 'index.html': '<button>Send</button>' };
  const agent = await startAgent({
    world,
    files,
    localTools: false,
    env: withBrowser,
    settings: { defaultMode: 'plan' },
  });
  agent.onPermission = choose('reject_once');
  expect(await callTool(agent, 'browser', { action: 'open', url: 'index.html' })).toContain('button "Send"');
  expect(await callTool(agent, 'browser', { action: 'click', target: 'Send' })).toMatch(/Plan mode changes nothing/);
  await agent.stop();
  expect([agent.permissions, browsersOf(world.home)]).toEqual([[], []]);
});

test('with no browser, the model is told how to get one', async () => {
  const agent = await startAgent({ files: { 'index.html': '' }, env: { CHROME_PATH: '/no/chrome' } });
  expect(await callTool(agent, 'browser', { action: 'open', url: 'index.html' })).toMatch(
    /CHROME_PATH names \/no\/chrome/,
  );
});

test('the built CLI needs --allow-host for a page, and leaves no process and no profile', async () => {
  const [cli, site] = await Promise.all([startOnDisks(), startSite({ '/': '<h1>Herons</h1>' })]);
  const host = `localhost:${site.port}`;
  const play = async (...flags: string[]) => {
    cli.zai.script(open(site.url), { text: 'Done.' });
    await cli.startCli(['-p', 'Look', ...flags], { ...withBrowser, TMPDIR: cli.scratch }).ended;
    return cli.toolResults().at(-1);
  };
  expect(await play()).toContain(`--allow-host ${host}`);
  expect(await play('--allow-host', host)).toContain('h1 "Herons"');
  expect([browsersOf(cli.home), readdirSync(cli.scratch).filter((name) => name.startsWith('glm-browser'))]).toEqual([
    [],
    [],
  ]);
});
