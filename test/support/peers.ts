import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CACHE, run } from '../../scripts/lib/project.ts';
import { writeFiles } from './write-files.ts';

export const PEERS = ['qwen-code', 'opencode'] as const;
export type Peer = (typeof PEERS)[number];

export interface PeerOptions {
  /** An OpenAI-compatible endpoint on loopback. */
  baseUrl: string;
  apiKey: string;
  model: string;
  /** A scratch folder for all that the agent stores. */
  home: string;
  /** The model's context. Unset, opencode is told 200,000 and qwen-code goes by its own table. */
  contextTokens?: number;
}

/** In the shape of an entry of `glmAgent.agentServers`. */
export interface PeerProgram {
  command: string;
  args: string[];
  env: Record<string, string>;
}

/** Installs an ACP agent by other authors if it is missing, and sets it up to reach nothing but `baseUrl`. */
export async function preparePeer(peer: Peer, options: PeerOptions): Promise<PeerProgram> {
  if (new URL(options.baseUrl).hostname !== '127.0.0.1') throw new Error('A peer may talk only to loopback.');
  const { home } = options;
  await mkdir(home, { recursive: true });
  const program = await (peer === 'qwen-code' ? qwenCode(options) : opencode(options));
  const folders = Object.fromEntries(
    ['CONFIG', 'DATA', 'STATE', 'CACHE'].map((name) => [`XDG_${name}_HOME`, join(home, name.toLowerCase())]),
  );
  return { ...program, env: { HOME: home, USERPROFILE: home, ...folders, ...program.env } };
}

async function qwenCode({ baseUrl, apiKey, model, home, contextTokens }: PeerOptions): Promise<PeerProgram> {
  const folder = await install('@qwen-code/qwen-code', '0.24.4');
  await writeFiles(home, {
    '.qwen/settings.json': JSON.stringify({
      general: { enableAutoUpdate: false },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
      security: { auth: { selectedType: 'openai' } },
      model: contextTokens && { generationConfig: { contextWindowSize: contextTokens } },
      tools: { approvalMode: 'default' },
      ui: { enableFollowupSuggestions: false },
      memory: { enableManagedAutoMemory: false, enableManagedAutoDream: false, enableAutoSkill: false },
    }),
  });
  return {
    command: process.execPath,
    args: [join(folder, 'cli-entry.js'), '--acp'],
    env: {
      OPENAI_API_KEY: apiKey,
      OPENAI_BASE_URL: baseUrl,
      OPENAI_MODEL: model,
      QWEN_USAGE_STATISTICS_ENABLED: '0',
      QWEN_TELEMETRY_ENABLED: '0',
    },
  };
}

async function opencode({ baseUrl, apiKey, model, contextTokens = 200_000 }: PeerOptions): Promise<PeerProgram> {
  const windows = process.platform === 'win32';
  const folder = await install(`opencode-${windows ? 'windows' : process.platform}-${process.arch}`, '1.19.5');
  const off = ['AUTOUPDATE', 'MODELS_FETCH', 'DEFAULT_PLUGINS', 'LSP_DOWNLOAD', 'CLAUDE_CODE'];
  const provider = {
    npm: '@ai-sdk/openai-compatible',
    options: { baseURL: baseUrl, apiKey },
    models: { [model]: { limit: { context: contextTokens, output: 64_000 } } },
  };
  const config = {
    autoupdate: false,
    share: 'disabled',
    permission: { edit: 'ask', bash: 'ask' },
    enabled_providers: ['mock'],
    model: `mock/${model}`,
    small_model: `mock/${model}`,
    provider: { mock: provider },
  };
  return {
    command: join(folder, 'bin', windows ? 'opencode.exe' : 'opencode'),
    args: ['acp'],
    env: {
      ...Object.fromEntries(off.map((name) => [`OPENCODE_DISABLE_${name}`, '1'])),
      OPENCODE_PURE: '1',
      OPENCODE_CONFIG_CONTENT: JSON.stringify(config),
      // It would otherwise install packages as it starts.
      npm_config_registry: new URL(baseUrl).origin,
    },
  };
}

export async function install(name: string, version: string): Promise<string> {
  const folder = join(CACHE, 'peers', `${name.replace(/.*\//, '')}-${version}`);
  const finished = join(folder, 'installed');
  if (!existsSync(finished)) {
    console.log(`Installing ${name} ${version} into ${folder}…`);
    await writeFiles(folder, { 'package.json': '{ "private": true }' });
    await run(
      'npm',
      ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error', `${name}@${version}`],
      { cwd: folder },
    );
    await writeFile(finished, '');
  }
  return join(folder, 'node_modules', name);
}
