import { chromium, type LaunchOptions } from '@playwright/test';
import { existsSync } from 'node:fs';
import { findOnPath, run } from './project.ts';

function findBrowser(): string | undefined {
  const own = chromium.executablePath();
  return findOnPath('chromium', 'chromium-browser', 'google-chrome') ?? (existsSync(own) ? own : undefined);
}

/** A browser that reaches loopback and nothing else. */
export function browserOptions(): LaunchOptions {
  return {
    executablePath: findBrowser(),
    args: ['--disable-background-networking', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  };
}

/** Takes Debian's Chromium where we may install packages, and Playwright's own build elsewhere. */
export async function installBrowser(): Promise<void> {
  if (findBrowser()) return;
  console.log('Installing Chromium…');
  if (process.getuid?.() === 0 && findOnPath('apt-get')) {
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
    await run('apt-get', ['update', '-qq'], { env });
    await run('apt-get', ['install', '-qq', '-y', '--no-install-recommends', 'chromium', 'fonts-noto-cjk'], { env });
  } else {
    await run('playwright', ['install', 'chromium', '--no-shell']);
  }
}
