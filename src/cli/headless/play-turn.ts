import type { Chat } from '../../client/chat/chat.ts';
import { usageOf } from '../../client/chat/receipts.ts';
import type { TurnResult } from '../../client/chat/turn.ts';
import type { Message } from '../../client/chat/view/content.ts';
import { describePeak, peakEnd, wholeCost } from '../../protocol/cost.ts';
import type { GoalEnd } from '../../protocol/goal.ts';
import type { Item } from '../../protocol/panel-items.ts';
import { type RunEvent, RunEvents } from './events.ts';
import { Refusals } from './refusals.ts';
import { judgeTurn, type RunResult, type Verdict } from './result.ts';
import { nameIn, tell } from './terminal.ts';

const UNATTENDED =
  'A script sent this message. Nobody can answer a question or approve a call until the next message, and only your last reply is printed, so make that complete.';

interface Play {
  /** Ready and still. */
  chat: Chat;
  message: Message;
  signal: AbortSignal;
  emit(event: RunEvent): void;
  /** Called before anything can change. */
  remember(sessionId: string, messageId: string): void;
}

/** Sends the message, and sums up its turn. */
export async function playTurn({ chat, message, signal, emit, remember }: Play): Promise<RunResult> {
  const { view, outbox, turns, cwd } = chat;
  const { sessionId } = turns.stillProject();
  const [mode = '', model = ''] = (['mode', 'model'] as const).map((name) => view.controls.find(name)?.value);
  emit({ type: 'start', session_id: sessionId, cwd, mode, model });
  const events = new RunEvents(chat, emit);
  const refusals = new Refusals(chat);
  const began = Date.now();
  const peakUntil = view.controls.hasPeakHours && peakEnd(began);
  if (peakUntil) tell(describePeak(peakUntil));

  outbox.set({ notes: [UNATTENDED] });
  const { id } = outbox.enqueue(message);
  remember(sessionId, id);
  signal.addEventListener('abort', () => chat.stop());
  const turn = await new Promise<TurnResult>((resolve) => {
    turns.ended.on(resolve);
    turns.next();
  });
  await chat.project?.stopCommands();

  const judged = judgeTurn(turn, message.goal?.text);
  const verdict: Verdict = signal.aborted ? { ...judged, status: 'interrupted' } : judged;
  if (verdict.error) events.say(verdict.error);
  const usage = usageOf(view.transcript.items.filter((item) => item.id === id));
  const cost = wholeCost(usage);
  const { record } = chat.worktree ?? {};
  return {
    type: 'result',
    ...verdict,
    until: verdict.until && untilOf(verdict.until, cwd),
    is_error: verdict.status !== 'done',
    result: turn.response && !signal.aborted ? lastReply(view.transcript.items) : '',
    session_id: chat.address.sessionId && !turn.unsaved ? sessionId : undefined,
    worktree: record && { id: record.id, folder: record.folder, branch: record.branch },
    ...(await changesSince(chat, id)),
    refused: (await refusals.list()).map(({ allowedIn, ...refusal }) => ({ ...refusal, allowed_in: allowedIn })),
    hosts: turn.receipt?.hosts ?? [],
    duration_ms: Date.now() - began,
    usage: {
      input_tokens: usage.input,
      cached_tokens: usage.cached,
      output_tokens: usage.output,
      // A sum of fractions ends in noise.
      cost: cost && { ...cost, amount: Number(cost.amount.toPrecision(10)) },
    },
  };
}

function untilOf({ proof, ...end }: GoalEnd, cwd: string): RunResult['until'] {
  if (!proof) return end;
  const { changedTests, oldTests, newTests, reason } = proof;
  const changed = changedTests.map((path) => nameIn(cwd, path));
  return { ...end, proof: { changed_tests: changed, old_tests: oldTests, new_tests: newTests, reason } };
}

function lastReply(items: Item[]): string {
  const last = items.findLast(({ kind }) => kind === 'reply' || kind === 'user');
  return last?.kind === 'reply' ? last.text.trim() : '';
}

async function changesSince(
  { project, cwd }: Chat,
  messageId: string,
): Promise<Pick<RunResult, 'files' | 'git' | 'beyond_undo'>> {
  const {
    files = [],
    git = [],
    gaps = [],
    caveats = [],
  } = (await project?.workspace.undo.changedSince(messageId)) ?? {};
  const isUnwatched = caveats.includes('unwatched') || caveats.includes('pruned');
  return {
    files: files.map((file) => ({ ...file, path: nameIn(cwd, file.path), from: file.from && nameIn(cwd, file.from) })),
    git,
    beyond_undo: [
      ...gaps.map((gap) => ({ ...gap, path: nameIn(cwd, gap.path) })),
      ...(isUnwatched ? [{ path: '.', why: 'unwatched' as const }] : []),
    ],
  };
}
