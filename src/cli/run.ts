import module from 'node:module';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { t } from '@vscode/l10n';
import { stateFolder } from '../system/folders.ts';
import { useLanguage } from './language.ts';

const OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
  setup: { type: 'boolean' },
  doctor: { type: 'boolean' },
  connection: { type: 'string' },
  'local-tools': { type: 'boolean' },
  'allow-bypass': { type: 'boolean' },
} as const;

/** Returns the exit code. */
export async function runCli(args: string[], env: NodeJS.ProcessEnv, version: string): Promise<number> {
  useLanguage(env);
  const { values, tokens } = parseArgs({ args, options: OPTIONS, strict: false, tokens: true });
  const wrong = tokens.find(
    (token) =>
      token.kind !== 'option' ||
      !Object.hasOwn(OPTIONS, token.name) ||
      (token.value !== undefined && token.name !== 'connection'),
  );
  if (wrong) return fail(t('"{0}" is not an option. Run "glm-agent --help" to see them.', args[wrong.index]!), 2);
  const { connection } = values;
  if (typeof connection === 'boolean' || connection === '' || connection?.startsWith('-')) {
    return fail(t('--connection needs the name of a connection.'), 2);
  }
  const localTools = values['local-tools'] === true;
  const options = { env, version, connection, localTools, allowBypass: values['allow-bypass'] === true };
  try {
    if (values.help) console.log(help());
    else if (values.version) console.log(version);
    else {
      cacheCompiledCode(env);
      const { doctor, serve, setup } = await import('./commands.ts');
      if (values.setup) await setup(env, version, connection);
      else if (values.doctor) return (await doctor(options)) ? 0 : 1;
      else await serve(options);
    }
    return 0;
  } catch (error) {
    return fail((error as Error).message, 1);
  }
}

/** From the second start on, this saves compiling the bundle again. Node 20 has no such cache. */
function cacheCompiledCode(env: NodeJS.ProcessEnv): void {
  // Not Node's default, the shared temporary folder, where another user could plant code.
  module.enableCompileCache?.(join(stateFolder(env), 'compile-cache'));
}

function fail(sentence: string, code: number): number {
  console.error(`glm-agent: ${sentence}`);
  return code;
}

function help(): string {
  const table = (rows: [string, string][]): string =>
    rows.map(([name, text]) => `  ${name.padEnd(26)}${text}`).join('\n');
  return [
    t('Usage: glm-agent [options]'),
    t('Serves the GLM coding agent to an editor, in the Agent Client Protocol on standard input and output.'),
    table([
      ['--setup', t('Save an API key')],
      ['--connection NAME', t('Use a named connection; with --setup, add it')],
      ['--doctor', t('Check the connection with a few small requests')],
      ['--local-tools', t('Use files and run commands directly where the client cannot')],
      ['--allow-bypass', t('Offer the mode that never asks for permission')],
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
      ['ACP_GLM_MAX_TURNS', t('The most model requests in one turn')],
      ['ACP_GLM_SESSION_DIR', t('The folder of saved chats')],
      ['ACP_GLM_DEBUG', t('Set to 1 for details on standard error')],
    ]),
  ].join('\n\n');
}
