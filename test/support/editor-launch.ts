import type { Browser } from '@playwright/test';
import { cp, mkdir, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type EditorRelease, startCodeServer } from '../../scripts/lib/code-server.ts';
import { packageExtension } from '../../scripts/package.ts';
import { listenForDriver } from './editor-link.ts';
import { EditorWindow } from './editor-window.ts';
import { writeFiles } from './write-files.ts';
import { startZaiDouble } from './zai-double.ts';

export interface EditorOptions {
  forwardsPorts?: boolean;
  /** False leaves `Z_AI_API_KEY` out of the editor's environment. */
  signedIn?: boolean;
  /** True turns Workspace Trust on, so a folder opens in Restricted Mode. */
  restricted?: boolean;
  /** The language that extensions are told, such as `zh-cn`. VS Code's own menus stay English. */
  language?: string;
  release?: EditorRelease;
  env?: Record<string, string>;
  /** Files in the scratch home folder, written before the editor starts. */
  home?: Record<string, string>;
}

const SETTINGS = {
  'chat.disableAIFeatures': true,
  'typescript.disableAutomaticTypeAcquisition': true,
  'json.schemaDownload.enable': false,
  'npm.fetchOnlinePackageInfo': false,
  'extensions.ignoreRecommendations': true,
  'files.autoSave': 'off',
  'remote.autoForwardPorts': false,
  'git.openRepositoryInParentFolders': 'never',
  'security.workspace.trust.startupPrompt': 'never',
  'terminal.integrated.gpuAcceleration': 'off',
  'terminal.integrated.enablePersistentSessions': false,
  'editor.minimap.enabled': false,
  'editor.cursorBlinking': 'solid',
  'workbench.reduceMotion': 'on',
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
};

/** A real VS Code with the packaged extension, a scratch home folder, and the double as its only service. */
export async function launchEditor(browser: Browser, options: EditorOptions = {}) {
  const scratch = await realpath(await mkdtemp(join(tmpdir(), 'glm-e2e-')));
  const [home, profile, folder] = ['home', 'profile', 'project'].map((name) => join(scratch, name));
  await Promise.all([mkdir(home), mkdir(folder)]);
  await writeFiles(home, options.home ?? {});

  const vsix = process.env.GLM_TEST_VSIX ?? join(scratch, 'glm-agent.vsix');
  if (!process.env.GLM_TEST_VSIX) await packageExtension(vsix);

  const zai = await startZaiDouble();
  await writeFiles(profile, {
    'data/User/settings.json': JSON.stringify({ ...SETTINGS, 'glmAgent.baseUrl': zai.baseUrl }),
  });
  await cp(join(import.meta.dirname, 'editor-driver'), join(profile, 'extensions/editor-driver'), { recursive: true });
  const socket = join(scratch, 'driver.sock');
  const link = await listenForDriver(socket);
  const server = await startCodeServer({
    release: options.release,
    forwardsPorts: options.forwardsPorts,
    profile,
    vsix,
    password: null,
    args: options.restricted ? [] : ['--disable-workspace-trust'],
    env: {
      PATH: process.env.PATH,
      HOME: home,
      SHELL: '/bin/bash',
      LANG: 'C.UTF-8',
      GLM_TEST_DRIVER_SOCKET: socket,
      ...(options.signedIn === false ? {} : { Z_AI_API_KEY: zai.apiKey }),
      ...options.env,
      ACP_GLM_BASE_URL: zai.baseUrl,
    },
  });

  const context = await browser.newContext({
    viewport: { width: 1400, height: 860 },
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  context.setDefaultTimeout(30_000);
  if (options.language) await context.addInitScript(`globalThis._VSCODE_NLS_LANGUAGE = '${options.language}'`);
  const page = await context.newPage();
  page.on('dialog', (dialog) => void dialog.accept());

  return {
    editor: new EditorWindow({ page, zai, link, url: server.url, scratch, home, profile, folder }),
    async close() {
      await context.close();
      await server.stop();
      link.close();
      await zai.close();
      await rm(scratch, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}
