import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { CACHE, run } from './project.ts';

/** A code-server release and the Node that it was made for. 4.N.x holds VS Code 1.N. */
export interface EditorRelease {
  codeServer: string;
  node: string;
}

const CURRENT_EDITOR: EditorRelease = { codeServer: '4.139.1', node: '24.21.0' };
/** Keep it in step with `engines.vscode`. */
export const OLDEST_EDITOR: EditorRelease = { codeServer: '4.100.3', node: '20.19.0' };

export interface ServerOptions {
  release?: EditorRelease;
  /** Holds the editor's settings, state and extensions. */
  profile: string;
  vsix: string;
  /** Null lets anyone on this machine in, which only a test should do. */
  password: string | null;
  args?: string[];
  /** Lets links to localhost open, even with no password. */
  forwardsPorts?: boolean;
  env?: NodeJS.ProcessEnv;
}

export interface EditorServer {
  url: string;
  stop(): Promise<void>;
}

export async function installCodeServer(release = CURRENT_EDITOR): Promise<{ node: string; entry: string }> {
  if (process.platform === 'win32') {
    throw new Error('code-server does not run on Windows. Put VS Code\'s "code" command on PATH, or use WSL.');
  }
  const folder = join(CACHE, `editor-${release.codeServer}`);
  const appleSilicon = process.platform === 'darwin' && process.arch === 'arm64';
  const nodePackage = `${appleSilicon ? 'node-bin' : 'node'}-${process.platform}-${process.arch}`;
  const nodeFolder = join(folder, 'node_modules', nodePackage);
  const server = join(folder, 'node_modules/code-server');
  const finished = join(folder, 'installed');

  if (!existsSync(finished)) {
    console.log(`Installing code-server ${release.codeServer} into ${folder}…`);
    await mkdir(folder, { recursive: true });
    // Older releases ask for an argon2 that downloads its binary. This one carries it.
    await writeFile(join(folder, 'package.json'), JSON.stringify({ private: true, overrides: { argon2: '0.44.0' } }));
    const install = ['install', '--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    await run('npm', [...install, `code-server@${release.codeServer}`, `${nodePackage}@${release.node}`], {
      cwd: folder,
    });
    const vscode = join(server, 'lib/vscode');
    await run('npm', install, { cwd: vscode });
    await run('npm', install, { cwd: join(vscode, 'extensions') });
    await buildNativeModules(vscode, nodeFolder);
    await writeFile(finished, '');
  }
  return { node: join(nodeFolder, 'bin/node'), entry: join(server, 'out/node/entry.js') };
}

/** The Node package carries its own headers, so nothing else is downloaded. */
async function buildNativeModules(vscode: string, nodeFolder: string): Promise<void> {
  const modules = ['@vscode/spdlog', '@vscode/native-watchdog', 'native-watchdog'];
  const PATH = join(nodeFolder, 'bin') + delimiter + process.env.PATH;
  await run('npm', ['rebuild', '--loglevel=error', ...modules], {
    cwd: vscode,
    env: { ...process.env, PATH, npm_config_nodedir: nodeFolder },
  }).catch(() => console.warn('Without Python, make and a C++ compiler, the editor runs but writes no log files.'));
}

/** Starts code-server on loopback with the extension installed. */
export async function startCodeServer(options: ServerOptions): Promise<EditorServer> {
  const { node, entry } = await installCodeServer(options.release);
  const config = join(options.profile, 'config.json');
  await mkdir(options.profile, { recursive: true });
  const auth = options.password === null ? { auth: 'none' } : { auth: 'password', password: options.password };
  await writeFile(config, JSON.stringify(auth), { mode: 0o600 });

  const env = { ...(options.env ?? process.env), EXTENSIONS_GALLERY: '{}' };
  const common = [entry, '--config', config, ...profileArguments(options.profile)];
  await run(node, [...common, '--install-extension', options.vsix, '--force'], {
    env,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const serve = ['--bind-addr', '127.0.0.1:0', '--disable-telemetry', '--disable-update-check'];
  // With no password, its proxy would open every port of this machine to whoever finds the editor.
  if (options.password === null && !options.forwardsPorts) serve.push('--disable-proxy');
  const child = spawn(node, [...common, ...serve, ...(options.args ?? [])], { env, detached: true, stdio: 'pipe' });
  const closed = once(child, 'exit');
  const end = (): void => endGroup(child);
  process.once('exit', end);
  return {
    url: await addressOf(child),
    async stop() {
      process.off('exit', end);
      end();
      await closed;
    },
  };
}

export function profileArguments(profile: string): string[] {
  return ['--user-data-dir', join(profile, 'data'), '--extensions-dir', join(profile, 'extensions')];
}

function addressOf(child: ChildProcess): Promise<string> {
  return new Promise((resolve, reject) => {
    let output = '';
    const listen = (chunk: Buffer): void => {
      output = (output + chunk).slice(-4000);
      const url = /listening on (http:\/\/127\.0\.0\.1:\d+)\//.exec(output)?.[1];
      if (url) resolve(url);
    };
    child.stdout?.on('data', listen);
    child.stderr?.on('data', listen);
    child.once('exit', () => reject(new Error(`code-server did not start:\n${output}`)));
  });
}

function endGroup(child: ChildProcess): void {
  if (child.pid && child.exitCode === null && child.signalCode === null) process.kill(-child.pid, 'SIGTERM');
}
