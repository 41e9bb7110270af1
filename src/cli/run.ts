import module from 'node:module';
import { join } from 'node:path';
import { t } from '@vscode/l10n';
import { stateFolder } from '../system/folders.ts';
import { profileSkipped } from '../system/process/skipped-profile.ts';
import { EXIT, type Flags, parseFlags, UsageError } from './flags.ts';
import { useLanguage } from './language.ts';

/** Returns the exit code. */
export async function runCli(args: string[], env: NodeJS.ProcessEnv, version: string): Promise<number> {
  useLanguage(env);
  try {
    const flags = parseFlags(args);
    if (flags.action !== 'help' && flags.action !== 'version') return await act(flags, env, version);
    console.log(flags.action === 'help' ? help() : version);
    return EXIT.done;
  } catch (error) {
    console.error(`glm-agent: ${(error as Error).message}`);
    return error instanceof UsageError ? EXIT.usage : EXIT.failed;
  }
}

async function act(flags: Flags, env: NodeJS.ProcessEnv, version: string): Promise<number> {
  const { action, connection, localTools, allowBypass, allowedHosts, maxTurns } = flags;
  const options = { env, version, connection, localTools, allowBypass, allowedHosts, maxTurns };
  cacheCompiledCode(env);
  profileSkipped.on((text) => console.error(`glm-agent: ${text}`));
  if (action !== 'doctor' && action !== 'setup' && action !== 'serve') {
    const { applyWork, discardWork, redo, runTask, showHistory, undoRuns } = await import('./headless/commands.ts');
    if (action === 'print') return runTask(flags, options);
    const commands = { undo: undoRuns, redo, history: showHistory, apply: applyWork, discard: discardWork };
    return commands[action as keyof typeof commands](flags, env);
  }
  const { doctor, serve, setup } = await import('./commands.ts');
  if (action === 'doctor') return (await doctor(options)) ? EXIT.done : EXIT.failed;
  await (action === 'setup' ? setup(env, version, connection) : serve(options));
  return EXIT.done;
}

/** From the second start on, this saves compiling the bundle again. Node 20 has no such cache. */
function cacheCompiledCode(env: NodeJS.ProcessEnv): void {
  // Not Node's default, the shared temporary folder, where another user could plant code.
  module.enableCompileCache?.(join(stateFolder(env), 'compile-cache'));
}

function help(): string {
  const table = (rows: [string, string][]): string =>
    rows.map(([name, text]) => `  ${name.padEnd(26)}${text}`).join('\n');
  return [
    t('Usage: glm-agent [options]'),
    t('Serves the GLM coding agent to an editor, in the Agent Client Protocol on standard input and output.'),
    table([
      ['-p, --print "TASK"', t('Run one task in this folder instead. Piped input joins it')],
      ['  --mode MODE', t('plan, default, accept_edits or auto. What would ask is refused')],
      ['  --until COMMAND', t('Go on until this command passes')],
      ['  --model MODEL', t('The model to use')],
      ['  --max-turns COUNT', t('The most model requests in one turn')],
      ['  --continue', t('Go on with the latest chat of this folder')],
      ['  --resume ID', t('Go on with that chat')],
      ['  --worktree', t('Work in a new Git worktree')],
      ['  --output-format FORMAT', t('text, json or stream-json')],
      ['--history', t('List the runs in this folder, with what each changed')],
      ['--undo [--yes]', t('Take back the last run in this folder')],
      ['  --runs COUNT', t('Take back that many runs')],
      ['  --overwrite', t('Also where you changed the same lines since')],
      ['  --files-only', t("Leave Git's state as it is")],
      ['--redo [--yes]', t('Take back the last --undo')],
      ['--apply [ID] [--yes]', t("Bring a worktree's work into this folder")],
      ['--discard [ID] [--yes]', t('Remove a worktree')],
    ]),
    t('Exit codes: 0 done, 1 failed, 2 bad usage, 3 a limit or an unmet --until, 130 interrupted.'),
    table([
      ['--setup', t('Save an API key')],
      ['--connection NAME', t('Use a named connection; with --setup, add it')],
      ['--doctor', t('Check the connection with a few small requests')],
      ['--local-tools', t('Use files and run commands directly where the client cannot')],
      ['--allow-bypass', t('Offer the mode that never asks for permission')],
      ['--allow-host HOST[:PORT]', t('In auto mode, let commands reach this host, or "registries". It may repeat')],
      ['-v, --version', t('Print the version')],
      ['-h, --help', t('Print this help')],
    ]),
    table([
      ['Z_AI_API_KEY', t('The API key, in place of the saved one')],
      ['ACP_GLM_BASE_URL', t('An OpenAI-compatible address for every request')],
      ['ACP_GLM_MODEL', t('The model of a new chat')],
      ['ACP_GLM_AVAILABLE_MODELS', t('The models to offer, separated by commas')],
      ['ACP_GLM_ECONOMY_MODEL', t('The model for titles, summaries and skills')],
      ['ACP_GLM_THINKING', t('The thinking effort: off, low, high or max')],
      ['ACP_GLM_MAX_TOKENS', t('The most tokens in one reply')],
      ['ACP_GLM_CONTEXT_TOKENS', t('The context size, in place of the known one')],
      ['ACP_GLM_COMPACT_AT', t('The size in tokens that a chat is kept near, or 0')],
      ['ACP_GLM_MAX_TURNS', t('The most model requests in one turn')],
      ['ACP_GLM_MAX_SUBAGENTS', t('The most subagents at a time')],
      ['ACP_GLM_GOAL_ROUNDS', t('The most failed checks of --until')],
      ['ACP_GLM_GOAL_TOKENS', t('The most uncached tokens for --until')],
      ['ACP_GLM_PROOF', t('Set to off to take a check that passes on trust')],
      ['ACP_GLM_UNDO_DATA_MB', t('The most ignored data that undo saves')],
      ['ACP_GLM_SESSION_DIR', t('The folder of saved chats')],
      ['ACP_GLM_DEBUG', t('Set to 1 for details on standard error')],
    ]),
  ].join('\n\n');
}
