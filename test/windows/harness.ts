import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { DRIVE_C, WINE_ENV } from '../../scripts/lib/wine.ts';
import { spawnAgent } from '../support/agent-process.ts';
import { writeFiles } from '../support/write-files.ts';
import { startZaiDouble } from '../support/zai-double.ts';

export const NODE = 'C:\\tools\\node\\bin\\node.exe';
export const GIT_BASH = 'C:\\tools\\git\\out\\bin\\bash.exe';
export const SYSTEM_PATH = 'C:\\windows\\system32;C:\\tools\\node\\bin';
export const RIPGREP_FOLDER = 'C:\\tools\\ripgrep\\bin';
export const GIT_FOLDER = 'C:\\tools\\git\\out\\cmd';

/** How Windows spells a path of this machine. */
export function onWindows(path: string) {
  const spelled = path.startsWith(DRIVE_C) ? `C:/${relative(DRIVE_C, path)}` : `Z:${path}`;
  return spelled.replaceAll('/', '\\');
}

export const testFile = (path: string) => onWindows(resolve(import.meta.dirname, path));

const nodeLine = (args: string[]) => [
  'wine',
  NODE,
  testFile('wine/bridge.cjs'),
  '--no-warnings',
  '--require',
  testFile('wine/no-keepalive.cjs'),
  ...args,
];

/** A project and a home folder on `C:`, with a space and Chinese on the way, and a double of the service. */
export async function createWindows(files: Record<string, string | Uint8Array> = {}, variables: object = {}) {
  mkdirSync(join(DRIVE_C, 'scratch'), { recursive: true });
  const scratch = mkdtempSync(join(DRIVE_C, 'scratch/张 三-'));
  const [folder, home] = [join(scratch, 'Project'), join(scratch, 'home')];
  for (const each of [folder, home]) mkdirSync(each);
  await writeFiles(folder, files);
  const zai = await startZaiDouble();
  onTestFinished(async () => {
    await zai.close();
    rmSync(scratch, { recursive: true, force: true });
    expect(zai.refused).toEqual([]);
  });
  const cwd = onWindows(folder);
  const own = {
    Path: SYSTEM_PATH,
    USERPROFILE: onWindows(home),
    ACP_GLM_BASE_URL: zai.baseUrl,
    Z_AI_API_KEY: zai.apiKey,
  };
  const env = { ...WINE_ENV, WIN_ENV: JSON.stringify({ ...own, ...variables }) };

  /** Starts Windows Node. It ends with the test, when its input does. */
  function startNode(...args: string[]) {
    const [command, ...rest] = nodeLine(args);
    const child = spawn(command, rest, { env, cwd: folder });
    const closed = once(child, 'close');
    const output = { text: '', errors: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.text += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.errors += text));
    const end = async () => {
      child.stdin.end();
      await closed;
    };
    onTestFinished(end);
    return { output, child, closed, end };
  }

  async function node(...args: string[]) {
    const { output, closed } = startNode(...args);
    await closed;
    if (!output.text) throw new Error(`Node printed nothing. ${output.errors}`);
    return JSON.parse(output.text);
  }

  async function startCli({ load = '', mcpServers = [] } = {}) {
    const agent = await spawnAgent(nodeLine(['C:\\glm-agent\\cli.js', '--local-tools']), env);
    const quit = async () => {
      agent.child.stdin.end();
      await agent.exited;
    };
    onTestFinished(async () => {
      await quit();
      expect(agent.violations).toEqual([]);
    });
    const opened = await agent.request(load ? 'session/load' : 'session/new', {
      cwd,
      mcpServers,
      ...(load && { sessionId: load }),
    });
    const sessionId = load || opened.sessionId;
    /** Has the model make one call, in a turn of its own. Returns what the model is told. */
    async function call(name: string, args: object): Promise<string> {
      zai.script({ calls: [{ name, args }] }, { text: 'Done.' });
      await agent.say(sessionId, 'Go on.');
      return zai.requests.at(-1).messages.findLast(({ role }) => role === 'tool').content;
    }
    return Object.assign(agent, {
      sessionId,
      quit,
      call,
      run: (command: string) => call('run_command', { command }),
      edit: (path: string, old_text: string, new_text: string) =>
        call('edit_file', { path, edits: [{ old_text, new_text }] }),
    });
  }

  return {
    folder,
    home,
    cwd,
    zai,
    node,
    startNode,
    startCli,
    read: (name: string) => readFileSync(join(folder, name), 'utf8'),
    /** Keeps a file open as an antivirus does, so that nothing else can open it. */
    async hold(path: string) {
      const EXCLUSIVE = 0x10000000;
      const script = `fs.openSync(process.argv[1], ${EXCLUSIVE}); console.log('held'); process.stdin.resume()`;
      const { output, child, closed, end } = startNode('-e', script, path);
      await Promise.race([once(child.stdout, 'data'), closed]);
      expect(output.text, `The file could not be held. ${output.errors}`).toBe('held\n');
      return end;
    },
  };
}

export const SOON = { timeout: 60_000, interval: 100 };
