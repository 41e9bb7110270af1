import { readFile, stat } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { errorText } from '../../system/errors.ts';
import { shortName } from '../../system/paths.ts';
import { isLikelySecret } from '../../system/secret-files.ts';
import { type Adapter, ask } from './adapter.ts';
import { cut, hidesMembers, ValueReader, type Variable } from './values.ts';

const MAX_FRAMES = 12;
const MAX_SCOPES = 4;
const MAX_LOCALS = 30;
const LINES_AROUND = 4;
const LINE_CHARS = 200;
const VALUES_CHARS = 6000;
export const MAX_SOURCE_BYTES = 5_000_000;
/** Their console takes the program's language, statements too. That of LLDB, GDB and others takes commands. */
const CONSOLE_IS_CODE = /^((pwa-)?(node|chrome|msedge|extensionHost)|node-terminal|debugpy|python)$/;
/** Somebody chose to stop in this very frame, whoever wrote it. */
const CHOSEN_STOP = /step|breakpoint|entry|goto/;

interface Frame {
  id: number;
  name: string;
  line: number;
  presentationHint?: string;
  source?: { name?: string; path?: string; sourceReference?: number; presentationHint?: string };
}

interface Scope {
  name: string;
  variablesReference: number;
  expensive?: boolean;
}

/** Where a program is paused. */
export interface Pause {
  session: Adapter;
  threadId: number | undefined;
  reason: string;
  text?: string;
  frameId?: number;
}

export interface ReportOptions {
  roots: string[];
  isUsersBreakpoint?(path: string, line: number): boolean;
}

/** The reason, the source, the stack and the local values. A part that the debugger will not give says so. */
export async function reportStop(pause: Pause, { roots, isUsersBreakpoint }: ReportOptions): Promise<string> {
  const { frames, frame, threadId } = await readStack(pause);
  if (!frame) return `Paused (${pause.reason}), outside any code.`;
  const path = pathOf(frame);
  const isUsers = pause.reason === 'breakpoint' && path !== undefined && isUsersBreakpoint?.(path, frame.line);
  const place = (each: Frame): string => {
    const file = pathOf(each);
    const name = file ? shortName(roots, file) : (each.source?.name ?? '?');
    return cut(`${name}:${each.line} in ${each.name}`, LINE_CHARS * 2);
  };
  const orWhyNot = (what: string, reading: Promise<string>): Promise<string> =>
    reading.catch((error: unknown) => `${what} could not be read: ${cut(errorText(error), LINE_CHARS)}`);
  const parts = await Promise.all([
    `Paused (${isUsers ? "a breakpoint of the user's" : pause.reason}) at ${place(frame)}`,
    /exception|panic|fatal/.test(pause.reason) ? describeException(pause, threadId) : '',
    orWhyNot('The source', sourceAround(pause.session, frame)),
    describeStack(frames, frame, place),
    orWhyNot('The values', describeScopes(pause.session, frame)),
  ]);
  return parts.filter(Boolean).join('\n');
}

/** Evaluates in the paused frame or, in a program that runs, globally. */
export async function evaluate(session: Adapter, pause: Pause | undefined, expression: string): Promise<string> {
  const frameId = pause && (await readStack(pause)).frame?.id;
  const context = CONSOLE_IS_CODE.test(session.type ?? '') ? 'repl' : 'watch';
  const {
    result: value = '',
    variablesReference = 0,
    indexedVariables,
  } = await ask<Variable & { result: string }>(session, 'evaluate', { expression, frameId, context });
  const result = { value, variablesReference, indexedVariables };
  const members = hidesMembers(result) ? await new ValueReader(session).members(result, 2, MAX_LOCALS) : [];
  return cut([value, ...members].join('\n'), VALUES_CHARS) || 'It gave no value.';
}

/** An adapter need not say which thread has stopped. */
export async function threadOf(session: Adapter, known: number | undefined): Promise<number | undefined> {
  return known ?? (await ask<{ threads: { id: number }[] }>(session, 'threads', {})).threads?.[0]?.id;
}

async function readStack(pause: Pause): Promise<{ frames: Frame[]; frame?: Frame; threadId?: number }> {
  const threadId = await threadOf(pause.session, pause.threadId);
  const { stackFrames = [] } = await ask<{ stackFrames: Frame[] }>(pause.session, 'stackTrace', {
    threadId,
    startFrame: 0,
    levels: 100,
  });
  const frames = stackFrames.filter(({ presentationHint }) => presentationHint !== 'label');
  const selected = frames.find(({ id }) => id === pause.frameId);
  // A panic, a signal or a pause stops inside the runtime, whose values say nothing of the cause.
  const users = CHOSEN_STOP.test(pause.reason) ? undefined : frames.find((frame) => frame.source && !isRuntime(frame));
  return { frames, frame: selected ?? users ?? frames[0], threadId };
}

function isRuntime({ presentationHint, source }: Frame): boolean {
  return [presentationHint, source?.presentationHint].some((hint) => hint === 'subtle' || hint === 'deemphasize');
}

function describeStack(frames: Frame[], current: Frame, place: (frame: Frame) => string): string {
  const shown = frames
    .filter((frame, depth) => depth === 0 || frame === current || !isRuntime(frame))
    .slice(0, MAX_FRAMES);
  const hidden = frames.length - shown.length;
  return ['Stack:', ...shown.map((frame) => `  ${place(frame)}`), ...(hidden > 0 ? [`  … ${hidden} more`] : [])].join(
    '\n',
  );
}

async function describeException({ session, text = '' }: Pause, threadId: number | undefined): Promise<string> {
  const info = await ask<{ exceptionId: string; description: string }>(session, 'exceptionInfo', { threadId }).catch(
    () => undefined,
  );
  return cut([info?.exceptionId, info?.description].filter(Boolean).join(': ') || text, LINE_CHARS * 5);
}

async function describeScopes(session: Adapter, frame: Frame): Promise<string> {
  const { scopes = [] } = await ask<{ scopes: Scope[] }>(session, 'scopes', { frameId: frame.id });
  const near = scopes.filter(({ name, expensive }) => !expensive && !/^(global|register)s?$/i.test(name));
  const reader = new ValueReader(session);
  const lines: string[] = [];
  for (const scope of near.slice(0, MAX_SCOPES)) {
    const members = await reader.members(scope, 2, MAX_LOCALS);
    if (members.length > 0) lines.push(`${scope.name}:`, ...members);
  }
  return cut(lines.join('\n'), VALUES_CHARS);
}

/** From the disk, since that is what runs. */
async function sourceAround(session: Adapter, frame: Frame): Promise<string> {
  const path = pathOf(frame);
  const sourceReference = frame.source?.sourceReference;
  let text = '';
  if (path && isLikelySecret(path)) return 'The source is left out: this file may hold secrets.';
  if (sourceReference) {
    text = (await ask<{ content: string }>(session, 'source', { sourceReference })).content ?? '';
  } else if (path) {
    if ((await stat(path)).size > MAX_SOURCE_BYTES) return 'The source is left out: this file is too large.';
    text = await readFile(path, 'utf8');
  }
  if (!text) return '';
  const first = Math.max(1, frame.line - LINES_AROUND);
  return text
    .replace(/\r?\n$/, '')
    .split(/\r?\n/)
    .slice(first - 1, frame.line + LINES_AROUND)
    .map((line, index) => `${first + index === frame.line ? '>' : ' '} ${first + index}\t${cut(line, LINE_CHARS)}`)
    .join('\n');
}

/** In a remote window, VS Code has turned the adapter's path into a URI. */
function pathOf({ source }: Frame): string | undefined {
  const path = source?.path?.replace(/^vscode-remote:\/\/[^/]*/, 'file://') ?? '';
  if (path.startsWith('file:')) return fileURLToPath(path);
  return isAbsolute(path) ? path : undefined;
}
