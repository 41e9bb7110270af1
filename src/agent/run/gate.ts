import type * as acp from '@agentclientprotocol/sdk/unstable';
import * as z from 'zod';
import type { Observed } from '../../protocol/changes.ts';
import { type DecisionMeta, readMeta, type ToolCallMeta, withMeta } from '../../protocol/meta.ts';
import { abortable } from '../../system/abort.ts';
import { errorText } from '../../system/errors.ts';
import { clip } from '../context/clip.ts';
import { MAX_RESULT_CHARS } from '../context/cut-result.ts';
import { StoreError } from '../log/store-error.ts';
import { withinBounds } from '../repair/bounds.ts';
import type { RepairedCall } from '../repair/calls.ts';
import { droppedParameters, listParameters } from '../repair/parameter-names.ts';
import { outputContent, storedCard, withImages } from '../tools/cards.ts';
import { storedDiff } from '../tools/editing/diffs.ts';
import type { Action, Tool, ToolContext } from '../tools/tool.ts';
import { withFittedImages } from '../tools/vision/fit.ts';
import { approve } from './approval.ts';
import { CallHooks } from './call-hooks.ts';
import { isEdit, joinsEdits, type Outcome, reviewTogether, type Seat } from './edit-batch.ts';
import { changedInRow, withNewProblems } from './problem-check.ts';
import type { Repeats } from './repeats.ts';
import { fitResult, maxResultTokens } from './result-size.ts';
import type { Run } from './run.ts';
import { finishOrAbandon } from './stop-grace.ts';
import { toolDefinition } from './tool-definition.ts';
import { describeObserved, endWatch, needsWatch, observedPaths, startWatch } from './watching.ts';

const MAX_PARALLEL = 8;
const MAX_PROPOSALS = 5;
const MAX_RAW_INPUT_CHARS = 2000;
const MAX_NAMED_PARAMETERS = 10;
/** A line that sleeps is polling for something outside the chat. */
const SLEEPS = /(^|[\s;&|(])(start-)?sleep\s/i;
export const NOT_RUN = 'Not run: the user stopped the turn.';

/** Gives every call exactly one logged result. Neighbours that only read run at the same time, and edits share a review. */
export async function runCalls(run: Run, calls: readonly RepairedCall[], repeats: Repeats): Promise<void> {
  repeats.nextStep();
  for (const batch of batches(calls, run)) {
    const seen = run.conversation.ledger.seen();
    if (batch.length > 1 && batch.every((call) => isEdit(run, call))) {
      await reviewTogether(run, batch, (call, seat) => new Passage(run, call).complete(seen, repeats, seat));
      continue;
    }
    const settled = await Promise.allSettled(batch.map((call) => new Passage(run, call).complete(seen, repeats)));
    for (const each of settled) if (each.status === 'rejected') throw each.reason;
  }
}

function batches(calls: readonly RepairedCall[], run: Run): RepairedCall[][] {
  const { tools } = run;
  const isParallel = (call: RepairedCall): boolean => tools.some((tool) => tool.name === call.name && tool.parallel);
  const all: RepairedCall[][] = [];
  for (const call of calls) {
    const last = all.at(-1);
    if (last && last.length < MAX_PARALLEL && isParallel(call) && last.every(isParallel)) last.push(call);
    else if (last && joinsEdits(run, last, call)) last.push(call);
    else all.push([call]);
  }
  return all;
}

export function refuseCalls(run: Run, calls: readonly RepairedCall[], reason: string): void {
  for (const call of calls) new Passage(run, call).finish({ text: reason, failed: true });
}

/** One call on its way through the gate: parse, describe, ask the hooks and the policy, watch, run, cap the result. */
class Passage {
  readonly #run: Run;
  readonly #call: RepairedCall;
  #card: acp.ToolCall;
  /** What the user said with each approval. It reaches the model however the call ends. */
  readonly #feedback: string[] = [];
  readonly #hooks: CallHooks;
  readonly #maxTokens: number;
  /** How its arguments were brought within their bounds. */
  #adjustments: string[] = [];
  #observed: Observed | undefined;
  #performed: Action | undefined;
  #started = false;
  #finished = false;

  constructor(run: Run, call: RepairedCall) {
    this.#run = run;
    this.#call = call;
    this.#hooks = new CallHooks(run, call.id);
    this.#maxTokens = maxResultTokens(run);
    this.#card = { toolCallId: call.id, name: call.name, title: call.name };
  }

  async complete(seen: ToolContext['seen'], repeats: Repeats, seat?: Seat): Promise<Outcome> {
    const { signal } = this.#run;
    let outcome: Outcome;
    try {
      outcome = await withFittedImages(await this.#pass(seen, seat), signal);
    } catch (error) {
      if (error instanceof StoreError) throw error;
      const stopped = this.#started ? 'The user stopped this call while it ran. It may have taken effect.' : NOT_RUN;
      outcome = { failed: true, text: signal.aborted ? stopped : errorText(error) };
    }
    const earlier = seat ? seat.changedBefore() : changedInRow(this.#run, this.#call.id);
    if (earlier) outcome = await withNewProblems(this.#run, earlier, outcome);
    const action = this.#performed;
    const warning = signal.aborted
      ? ''
      : repeats.note(this.#call, {
          text: outcome.text,
          failed: outcome.failed === true,
          acts: action !== undefined && needsWatch(action),
          // A failing command that rewrites its own report each time has made no progress.
          changedFiles: Boolean(outcome.changed?.length || (this.#observed?.total && !outcome.failed)),
          waits: outcome.waiting === true || (!outcome.failed && sleeps(action)),
        });
    this.finish(outcome, warning);
    return outcome;
  }

  async #pass(seen: ToolContext['seen'], seat: Seat | undefined): Promise<Outcome> {
    const { scope, signal, tools, touched } = this.#run;
    const { id: callId, name, problem } = this.#call;
    signal.throwIfAborted();
    const tool = tools.find((each) => each.name === name);
    if (problem || !tool) return { failed: true, text: `Not run. ${problem ?? `${name} is not available any more.`}` };
    const { input, notes } = withinBounds(tool.input, this.#call.input);
    this.#adjustments = notes;
    const parsed = tool.input.safeParse(input);
    if (!parsed.success) {
      return { failed: true, text: `Not run. The arguments are wrong:\n${z.prettifyError(parsed.error)}` };
    }
    const unknown = droppedParameters(input, parsed.data).slice(0, MAX_NAMED_PARAMETERS);
    if (unknown.length > 0) {
      const known = listParameters(toolDefinition(tool).parameters);
      return { failed: true, text: `Not run. ${name} has no parameter ${unknown.join(', ')}. It takes: ${known}.` };
    }

    const show = (content: acp.ToolCallContent[]): void => {
      if (!this.#finished) this.#update({ content });
    };
    const log = { seen, history: this.#run.conversation.ledger.records, maxTokens: this.#maxTokens };
    const context = { callId, signal, show, project: scope.project, unwritten: seat?.unwritten, ...log };
    let used = parsed.data as Record<string, unknown>;
    let action: Action = await abortable(tool.describe(used, context), signal);
    this.#card = { ...this.#card, title: action.title };
    const changed = await this.#hooks.before(tool, used, action);
    if (changed) {
      used = changed;
      action = await abortable(tool.describe(used, context), signal);
    }
    for (let proposals = 0; proposals < MAX_PROPOSALS; proposals++) {
      const rawInput = this.#call.arguments.length <= MAX_RAW_INPUT_CHARS ? (changed ?? input) : undefined;
      this.#update({
        kind: action.kind ?? tool.kind,
        title: action.title,
        locations: action.locations,
        content: action.content,
        rawInput,
        ...(action.confinement && withMeta<ToolCallMeta>({ confinement: action.confinement })),
      });
      if (proposals === 0) await this.#hooks.beforeQuestion(tool, used, action);
      const effects = [...action.effects, ...this.#hooks.effects];
      const card = { ...this.#card, status: 'pending' as const };
      const turn = proposals === 0 ? await seat?.join(card, action, effects) : undefined;
      if (turn?.outcome)
        return turn.outcome.failed ? turn.outcome : this.#hooks.after(tool, used, action, turn.outcome);
      if (turn && this.#run.hooks.halted) throw new Error('Not run. A hook ended the turn.');
      const clearance = turn?.clearance ?? (await approve(this.#run, card, effects));
      if (clearance.decision.feedback) this.#feedback.push(clearance.decision.feedback);
      if (!clearance.granted) {
        const { text, rejected } = clearance;
        return { text, rejected, failed: true, content: rejected && (await trimDiffs(action.content)) };
      }

      for (const effect of action.effects) if ('path' in effect) touched.add(effect.path);
      const result = await this.#perform(tool, action, clearance.decision);
      if (!('again' in result)) return this.#hooks.after(tool, used, action, result);
      action = result.again;
      this.#started = false;
      this.#update({ status: 'pending' });
    }
    return { failed: true, text: 'Nothing was written: the file kept changing during the review. Read it again.' };
  }

  /** Runs an approved action, inside a watch if it can change files that it does not name. */
  async #perform(tool: Tool, action: Action, decision: DecisionMeta): ReturnType<Action['run']> {
    const { scope, conversation, signal } = this.#run;
    this.#update({ status: 'in_progress' });
    const watchId = needsWatch(action) ? await startWatch(scope, signal, action.title) : undefined;
    try {
      signal.throwIfAborted();
      if (!tool.parallel) conversation.append({ type: 'started', card: storedCard(this.#card, undefined) });
      this.#started = true;
      this.#performed = action;
      const running = action.run(decision);
      return await (action.stopsItself ? running : finishOrAbandon(running, signal));
    } finally {
      if (watchId !== undefined) this.#observed = await endWatch(scope, watchId, signal);
      for (const { path } of this.#observed?.changes ?? []) this.#run.touched.add(path);
    }
  }

  finish(outcome: Outcome, warning = ''): void {
    const { scope, conversation, parentId, signal } = this.#run;
    const { rejected, exitCode, tokens, images } = outcome;
    const observed = this.#observed;
    const changed = observed ? [...(outcome.changed ?? []), ...observedPaths(observed)] : outcome.changed;
    const { text: clipped, whole } = fitResult(this.#run, this.#call.id, outcome, this.#maxTokens);
    // A file whose middle was cut out here has not been seen, so it may not be written over.
    const seen = whole === undefined || outcome.changed ? outcome.seen : undefined;
    const seenChanges = observed && describeObserved(observed, scope.project.roots);
    const changes = seenChanges ? `\n${seenChanges}` : '';
    const comments = this.#hooks.comments.map((comment) => `\n[From a hook of the user's: ${comment}]`).join('');
    const said = this.#feedback.join('\n') || undefined;
    const remarks =
      this.#adjustments.map((note) => `\n[${note}]`).join('') + (said ? `\n\nThe user adds: ${said}` : '');
    const text = clipped + remarks + changes + clip(comments, MAX_RESULT_CHARS / 4) + warning;
    const stopped = (outcome.failed && signal.aborted) || undefined;
    const meta = withMeta<ToolCallMeta>({
      ...readMeta<ToolCallMeta>(this.#card),
      parentId,
      rejected,
      stopped,
      exitCode,
      tokens,
      observed,
    });
    this.#finished = true;
    this.#card = { ...this.#card, status: outcome.failed ? 'failed' : 'completed', ...meta };
    try {
      conversation.append({
        type: 'result',
        card: storedCard(this.#card, outcome.content),
        text,
        whole,
        said,
        images,
        seen,
        changed,
      });
      this.#run.spend(outcome.usage);
    } finally {
      this.#update({
        status: this.#card.status,
        content: withImages(outcome.content ?? [outputContent(text, !scope.updates.offer.plainOutput)], images),
        ...meta,
      });
    }
  }

  #update(change: Omit<Partial<acp.ToolCall>, 'toolCallId'>): void {
    this.#card = { ...this.#card, ...change };
    this.#run.show({ sessionUpdate: 'tool_call_update', toolCallId: this.#call.id, ...change });
  }
}

function sleeps(action: Action | undefined): boolean {
  return action?.effects.some((effect) => effect.type === 'command' && SLEEPS.test(effect.line)) === true;
}

async function trimDiffs(content: Action['content']): Promise<Action['content']> {
  return (
    content &&
    Promise.all(
      content.map((each) => (each.type === 'diff' ? storedDiff({ ...each, oldText: each.oldText ?? null }) : each)),
    )
  );
}
