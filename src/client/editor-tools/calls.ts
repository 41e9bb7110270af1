import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { AskForPage, BrowserOutcome } from '../../protocol/browser.ts';
import { type PermissionMeta, withMeta } from '../../protocol/meta.ts';
import { nameOf } from '../../protocol/sandbox.ts';
import type { Emitter } from '../../system/emitter.ts';
import { errorText } from '../../system/errors.ts';
import { checkNetworkPath, isInside, resolveLinks } from '../../system/paths.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { type BrowserInput, readBrowserCall } from '../../workspace/editor-tools/browser-call.ts';
import { type DebugInput, debugTitle, readDebugCall } from '../../workspace/editor-tools/debug-call.ts';
import { answerQuery, type LanguageAccess, type LanguageQuery } from '../../workspace/editor-tools/language-query.ts';
import type { Approvals } from '../chat/approvals.ts';
import type { ChatProject } from '../chat/chat-project.ts';
import type { TurnHost } from '../chat/turn.ts';
import type { Turns } from '../chat/turns.ts';

/** The chat of a hosted agent. */
export interface ServedChat extends TurnHost {
  readonly changed: Emitter;
  readonly turns: Turns;
  readonly approvals: Approvals;
}

const allowedOrigins = new WeakMap<ServedChat, Set<string>>();
const STOPPED = 'Not run: the user stopped the turn.';

/** Reading inside the workspace needs no question. */
export async function callLanguage(
  chat: ServedChat,
  { path: given, ...query }: Omit<LanguageQuery, 'file'> & { path?: string },
  signal: AbortSignal,
): Promise<string> {
  const { sessionId, workspace, roots } = projectOf(chat);
  const path = given ? absolute(roots, given) : undefined;
  const warning = path && (await concernAbout(path, roots));
  if (warning) await approve(chat, { title: t('Read {0}', path), kind: 'read' }, { warning }, signal);
  const access: LanguageAccess = {
    // Other agents' own tools take absolute paths.
    roots: [],
    ask(method, params) {
      const serve = chat.workbench.extensions[method];
      if (!serve) throw new Error('This editor has no language servers.');
      return serve({ sessionId, ...params } as never, signal) as never;
    },
    async readText() {
      const text = await workspace.readText(path!);
      if (text === undefined) throw new Error(`There is no file ${path}.`);
      return text;
    },
  };
  return answerQuery({ ...query, file: path === undefined ? undefined : { path, name: path } }, access);
}

/** Whatever runs new code asks, since we know nothing of the agent's own modes. */
export async function callDebugger(chat: ServedChat, input: DebugInput, cancelled: AbortSignal): Promise<string> {
  const { workspace, processWatch, roots } = projectOf(chat);
  const editorDebugger = chat.workbench.debugger;
  if (!editorDebugger) throw new Error('This editor has no debugger.');
  // A client that gives up on a call withdraws its question. Only the user's Stop ends the program.
  const stopped = new AbortController();
  const unsubscribe = chat.changed.on(() => chat.turns.state === 'stopping' && stopped.abort(new Error(STOPPED)));
  try {
    const call = await readDebugCall(input, roots, async (path) => absolute(roots, path));
    const plan = await editorDebugger.plan(workspace.chatId, call);
    if (plan.code !== undefined) {
      const meta = { command: plan.code, warning: plan.warning };
      await approve(chat, { title: debugTitle(call), kind: 'execute' }, meta, cancelled);
    }
    const ended = await processWatch?.beforeCommand();
    return (await editorDebugger.run(workspace.chatId, plan, stopped.signal).finally(ended)).text;
  } finally {
    unsubscribe();
  }
}

/** It asks once for each origin, and outside any sandbox, since the agent's own servers are outside too. */
export async function callBrowser(chat: ServedChat, input: BrowserInput, signal: AbortSignal): Promise<BrowserOutcome> {
  const { workspace, roots } = projectOf(chat);
  if (!chat.workbench.trusted()) throw new Error(t('Nothing runs in Restricted Mode. Trust this workspace first.'));
  const call = await readBrowserCall(input, async (path) => absolute(roots, path));
  const origins = allowedOrigins.get(chat) ?? new Set();
  allowedOrigins.set(chat, origins);
  const ask: AskForPage = async (wants) => {
    try {
      if (wants.kind === 'file') {
        const warning = await concernAbout(wants.path, roots);
        if (warning)
          await approve(chat, { title: t('Let the browser read {0}', wants.path), kind: 'read' }, { warning }, signal);
      } else if (!origins.has(nameOf(wants))) {
        const warning = t('The browser can send your project to a host that you allow.');
        await approve(
          chat,
          { title: t('Let the browser reach {0}', nameOf(wants)), kind: 'fetch' },
          { warning },
          signal,
        );
        origins.add(nameOf(wants));
      }
      return undefined;
    } catch (error) {
      return errorText(error);
    }
  };
  return (await workspace.browser()).act({ call, confined: false, maskedBut: [] }, ask, signal);
}

function projectOf({ readyProject }: ServedChat): ChatProject {
  if (!readyProject) throw new Error('The chat is not ready. Try again.');
  if (readyProject.roots.length === 0) throw new Error('No folder is open. Ask the user to open one.');
  return readyProject;
}

function absolute(roots: string[], given: string): string {
  const path = resolve(roots[0]!, given);
  checkNetworkPath(roots, path);
  return path;
}

async function concernAbout(path: string, roots: string[]): Promise<string | undefined> {
  const real = await resolveLinks(path);
  if (isLikelySecret(path) || isLikelySecret(real))
    return t('{0} may hold secrets, and what the agent reads is sent to the model.', path);
  const realRoots = await Promise.all(roots.map((root) => resolveLinks(root)));
  return realRoots.some((root) => isInside(root, real)) ? undefined : t('{0} is outside the workspace.', real);
}

/** Throws unless the user agrees. The agent shows the call on a card of its own, so ours goes with the question. */
async function approve(
  chat: ServedChat,
  card: Pick<acp.ToolCall, 'title' | 'kind'>,
  meta: PermissionMeta,
  signal: AbortSignal,
): Promise<void> {
  if (chat.turns.state !== 'running') throw new Error(STOPPED);
  const { sessionId, processWatch } = projectOf(chat);
  const toolCallId = randomUUID();
  const request: acp.RequestPermissionRequest = {
    sessionId,
    toolCall: { ...card, toolCallId, status: 'pending' },
    options: [
      { optionId: 'allow', kind: 'allow_once', name: t('Allow') },
      { optionId: 'reject', kind: 'reject_once', name: t('Reject') },
    ],
    ...withMeta(meta),
  };
  const answer = chat.approvals.ask(request, false, signal);
  const { outcome } = await (processWatch?.duringQuestion(answer) ?? answer);
  chat.view.calls.retract([toolCallId]);
  chat.notify();
  if (outcome.outcome !== 'selected') throw new Error(STOPPED);
  if (outcome.optionId !== 'allow')
    throw new Error('The user rejected this call, so nothing was done. Take another approach, or ask what they want.');
}
