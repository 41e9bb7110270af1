import { t } from '@vscode/l10n';
import { mkdtemp, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { PipeTransport } from 'puppeteer-core/internal/node/PipeTransport.js';
import { type Browser, connect } from 'puppeteer-core/internal/puppeteer-core-browser.js';
import { within } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { type Env, ProcessTree } from '../../system/process/process-tree.ts';
import { tailOf } from '../../system/text/cut.ts';
import { findBrowsers } from './find-browsers.ts';
import type { Route } from './route.ts';

const START_MS = 45_000;
const SAID_CHARS = 600;
export const VIEWPORT = { width: 1280, height: 720 };

const FLAGS = [
  '--headless=new',
  '--remote-debugging-pipe',
  '--no-startup-window',
  '--no-first-run',
  '--no-default-browser-check',
  '--enable-automation',
  '--mute-audio',
  '--hide-scrollbars',
  '--force-color-profile=srgb',
  '--allow-insecure-localhost',
  // Pages get a proxy of their own. The browser's calls to its maker get no name looked up, and no other way out.
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  '--force-webrtc-ip-handling-policy=disable_non_proxied_udp',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-extensions',
  '--disable-default-apps',
  '--disable-breakpad',
  '--disable-features=Translate,MediaRouter,OptimizationHints,AutofillServerCommunication,HttpsUpgrades,BackForwardCache',
  // Nobody sees the page, and it must still run as if somebody did.
  '--disable-background-timer-throttling',
  '--disable-backgrounding-occluded-windows',
  '--disable-renderer-backgrounding',
  '--disable-popup-blocking',
  '--disable-hang-monitor',
  '--disable-dev-shm-usage',
  // Otherwise it asks for the user's keychain.
  '--password-store=basic',
  '--use-mock-keychain',
];

export interface Launched {
  browser: Browser;
  /** Ends every process, and deletes the profile. */
  end(): Promise<void>;
}

/** Starts the first of the user's browsers that runs here, with a new profile. */
export async function launch(route: Route, env: Env, signal: AbortSignal): Promise<Launched> {
  // Chromium's own sandbox refuses root, and many systems do not let it start inside another.
  const ways = process.getuid?.() === 0 ? [['--no-sandbox']] : route.isConfined ? [[], ['--no-sandbox']] : [[]];
  const failures = new Map<string, string>();
  for (const path of await findBrowsers(env)) {
    for (const flags of ways) {
      try {
        return await start(path, flags, route, env, signal);
      } catch (error) {
        signal.throwIfAborted();
        failures.set(path, `${path}: ${errorText(error)}`);
      }
    }
  }
  const advice = route.isConfined
    ? t('A browser from Snap or Flatpak cannot run in the sandbox. Install another, or name it in CHROME_PATH.')
    : t('Name another in CHROME_PATH.');
  throw new Error([t('The browser did not start.'), ...failures.values(), advice].join('\n'));
}

async function start(path: string, flags: string[], route: Route, given: Env, signal: AbortSignal): Promise<Launched> {
  const profile = await mkdtemp(join(route.temporary.real, 'glm-browser-'));
  const seen = join(route.temporary.seen, basename(profile));
  let tree: ProcessTree | undefined;
  let said = '';
  const end = async (): Promise<void> => {
    await tree?.kill();
    await rm(profile, { recursive: true, force: true, maxRetries: 5 }).catch(() => {});
  };
  try {
    const args = [...FLAGS, ...flags, `--user-data-dir=${seen}`];
    // On Linux it keeps crash reports and caches in these, whatever the profile.
    const apart = { ...given, XDG_CONFIG_HOME: seen, XDG_CACHE_HOME: seen };
    const { program, env } = await route.wrap({ command: path, args }, apart);
    tree = await ProcessTree.start(
      program,
      { cwd: route.temporary.real, env, stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'] },
      ({ stderr }) =>
        stderr!.setEncoding('utf8').on('data', (text: string) => (said = tailOf(said + text, SAID_CHARS))),
    );
    const { stdio, stderr } = tree.child;
    const transport = new PipeTransport(stdio[3] as Writable, stdio[4] as Readable);
    // Our own deadlines stand still while the user is asked, and the library's would not.
    const connecting = connect({ transport, defaultViewport: VIEWPORT, protocolTimeout: 0 });
    const died = tree.drained([stderr!]).then(() => undefined);
    const browser = await within(START_MS, Promise.race([connecting.catch(() => died), died]), signal);
    if (!browser) throw new Error(said.trim() || t('It gave no answer.'));
    return { browser, end };
  } catch (error) {
    await end();
    throw error;
  }
}
