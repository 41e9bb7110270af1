import type { AvailableCommand, ContentBlock } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { headOf } from '../../system/text/cut.ts';
import { typedText } from '../log/user-content.ts';
import type { ChatServers, ServedPrompt } from '../mcp/chat-servers.ts';
import { contentText } from '../mcp/content.ts';
import type { SlashCommand } from './slash-commands.ts';
import { PromptError } from './user-message.ts';

const COMMAND = /^\/(mcp__[\w-]+)(?:\s+([^]*))?$/;
const WORD = /^(?:"([^"]*)"|(\S+))\s*/;
const MAX_PROMPT_CHARS = 100_000;
const MAX_DESCRIPTION_CHARS = 200;

export function promptCommands({ prompts }: ChatServers): AvailableCommand[] {
  return prompts.map(({ command, server, remote }) => {
    const hint = remote.arguments?.map(({ name, required }) => (required ? name : `[${name}]`)).join(' ');
    const description = headOf(remote.description || `${server}: ${remote.name}`, MAX_DESCRIPTION_CHARS);
    return { name: command, description, ...(hint && { input: { hint } }) };
  });
}

export function namesMcpPrompt(blocks: readonly ContentBlock[]): boolean {
  return COMMAND.test(typedText(blocks).trim());
}

/** Fetches the prompt that a message names. After Stop the message is kept, but never reaches the model. */
export async function findMcpPrompt(
  servers: ChatServers,
  blocks: readonly ContentBlock[],
  signal: AbortSignal,
): Promise<SlashCommand | undefined> {
  const [, command, rest = ''] = COMMAND.exec(typedText(blocks).trim()) ?? [];
  if (!command) return undefined;
  const find = (): ServedPrompt | undefined => servers.prompts.find((each) => each.command === command);
  try {
    if (!find()) await servers.listed(signal);
    const prompt = find();
    if (!prompt) throw new Error(t('No running MCP server has the prompt /{0}. Type / to see them.', command));
    const { args, extra } = splitArguments(prompt, rest);
    const { messages } = await servers.prompt(prompt, await withRequired(servers, prompt, args, signal), { signal });
    const parts = messages.map(({ role, content }) => (role === 'user' ? '' : `[${role}] `) + contentText(content));
    const text = parts.join('\n\n').trim();
    if (!text) throw new Error(t('The prompt /{0} is empty. Tell the owner of its server.', command));
    if (text.length > MAX_PROMPT_CHARS)
      throw new Error(t('The prompt /{0} has more than {1} characters. Ask it for less.', command, MAX_PROMPT_CHARS));
    return { message: { expansion: `${text}\n\n${extra}`.trim() } };
  } catch (error) {
    if (signal.aborted) return { message: { local: true } };
    throw new PromptError(errorText(error));
  }
}

/** A word or a quoted phrase for each argument, and the rest for the last. `extra` is what no argument takes. */
function splitArguments({ remote }: ServedPrompt, typed: string): { args: Record<string, string>; extra: string } {
  const wanted = remote.arguments ?? [];
  const args: Record<string, string> = {};
  let rest = typed;
  for (const argument of wanted) {
    const [taken, quoted, word] = WORD.exec(rest) ?? [];
    if (!taken) break;
    const takesAll = argument === wanted.at(-1) && taken !== rest;
    args[argument.name] = takesAll ? rest : (quoted ?? word!);
    rest = takesAll ? '' : rest.slice(taken.length);
  }
  return { args, extra: rest };
}

async function withRequired(
  { user }: ChatServers,
  { command, remote }: ServedPrompt,
  args: Record<string, string>,
  signal: AbortSignal,
): Promise<Record<string, string>> {
  const open = (remote.arguments ?? []).filter(({ name }) => !Object.hasOwn(args, name));
  const required = open.filter((argument) => argument.required).map(({ name }) => name);
  if (required.length === 0) return args;
  if (user.can.form) {
    const properties = Object.fromEntries(open.map(({ name, description }) => [name, { type: 'string', description }]));
    const message = t('Fill in the prompt /{0}.', command);
    const { action, content = {} } = await user.ask(
      { message, schema: { type: 'object', properties, required } },
      signal,
    );
    const given = Object.entries(content).map(([name, value]) => [name, String(value)]);
    if (action === 'accept') return { ...args, ...Object.fromEntries(given) };
  }
  throw new Error(t('/{0} needs {1}. Type that after its name.', command, required.join(', ')));
}
