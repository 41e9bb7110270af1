import type { PermissionOption } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { headOf } from '../../system/text/cut.ts';
import { type HookAnswer, readAnswer } from '../instructions/hooks/hook-answer.ts';
import type { HookCall } from '../instructions/hooks/hook-calls.ts';
import { discoverHooks, type Hook, type HookEvent } from '../instructions/hooks/hook-files.ts';
import { matches, meetsCondition } from '../instructions/hooks/hook-match.ts';
import { warnOfSkipped } from '../instructions/places.ts';
import { askQuestion } from './approval.ts';
import type { Run } from './run.ts';
import { describeObserved, endWatch, startWatch } from './watching.ts';

const MODE_NAMES = {
  plan: 'plan',
  default: 'default',
  accept_edits: 'acceptEdits',
  auto: 'auto',
  bypass_permissions: 'bypassPermissions',
};

export interface Occasion {
  event: HookEvent;
  /** What a matcher is tried on, for an event that is not about a call. */
  subject?: string;
  call?: HookCall;
  fields: object;
}

/** What the hooks of one occasion said, together. */
export type Said = Pick<HookAnswer, 'block' | 'ask' | 'context' | 'updatedInput'>;

interface Placed {
  hook: Hook;
  folder: string;
}

/** The hooks of one turn. They are read once, so nothing that the turn writes can add one. */
export class TurnHooks {
  /** A hook has ended the turn. */
  halted = false;
  #found: ReturnType<typeof discoverHooks> | undefined;
  #allowed: Promise<Placed[]> | undefined;

  /** Whether there is one, with consent or not. */
  async has(run: Run, event: HookEvent): Promise<boolean> {
    return (await this.#find(run)).files.some(({ hooks }) => hooks.some((hook) => hook.event === event));
  }

  /** Asks for any consent that is missing. Call it early, so that the question does not wait for a user who has left. */
  allowed(run: Run): Promise<Placed[]> {
    return (this.#allowed ??= this.#obtainConsent(run));
  }

  /** Runs the hooks that match, side by side, and inside a watch so that undo covers them. It throws only for Stop. */
  async fire(run: Run, occasion: Occasion): Promise<Said> {
    const { scope, signal } = run;
    const chosen = await this.#choose(run, occasion);
    for (const each of chosen.filter(({ hook }) => hook.async)) void this.#answerOf(run, each, occasion, scope.signal);
    const awaited = chosen.filter(({ hook }) => !hook.async);
    if (awaited.length === 0) return {};

    const status = awaited.find(({ hook }) => hook.statusMessage)?.hook.statusMessage;
    scope.updates.event({ type: 'busy', text: status ?? t('Running hooks…') });
    const watchId = await startWatch(scope, signal, t('Hooks'));
    const answers = await Promise.all(awaited.map((each) => this.#answerOf(run, each, occasion, signal)));
    const observed = watchId === undefined ? undefined : await endWatch(scope, watchId, signal);
    scope.updates.event({ type: 'busy', text: '' });
    signal.throwIfAborted();
    const context = observed && describeObserved(observed, scope.project.roots);
    return this.#combine(run, context ? [...answers, { context }] : answers);
  }

  async #find({ scope }: Run): ReturnType<typeof discoverHooks> {
    if (!scope.settings.trusted) return { files: [], skipped: [] };
    this.#found ??= discoverHooks(scope.sources);
    return this.#found;
  }

  async #obtainConsent(run: Run): Promise<Placed[]> {
    const { sources, hookConsents, project, questions } = run.scope;
    const { files, skipped } = await this.#find(run);
    warnOfSkipped(sources, skipped);
    const options: PermissionOption[] = [
      { optionId: 'allow', kind: 'allow_always', name: t('Run them') },
      { optionId: 'reject', kind: 'reject_once', name: t('Not in this chat') },
    ];
    const placed: Placed[] = [];
    for (const file of files) {
      const title =
        file.owner === 'project' ? t("Run this project's hooks?") : t('Run your Claude Code hooks here too?');
      const ask = async (question: string): Promise<boolean> =>
        (await questions.oneAtATime(() => askQuestion(run, { title, kind: 'other' }, question, options))).optionId ===
        'allow';
      const isGiven = await hookConsents.obtain(file, ask).catch((error: unknown) => {
        run.signal.throwIfAborted();
        warnOfSkipped(sources, [{ path: file.path, why: errorText(error) }]);
      });
      const folder = file.folder ?? project.roots[0] ?? project.home;
      if (isGiven) placed.push(...file.hooks.map((hook) => ({ hook, folder })));
    }
    return placed;
  }

  /** A command that two files name runs once. */
  async #choose(run: Run, { event, subject, call }: Occasion): Promise<Placed[]> {
    if (!(await this.has(run, event))) return [];
    const names = call?.names ?? (subject === undefined ? undefined : [subject]);
    const chosen = new Map<string, Placed>();
    for (const { hook, folder } of await this.allowed(run)) {
      if (hook.event === event && matches(hook, names) && (await meetsCondition(hook, call, folder)))
        chosen.set(JSON.stringify([folder, hook.command, hook.args]), { hook, folder });
    }
    return [...chosen.values()];
  }

  async #answerOf(
    { scope }: Run,
    { hook, folder }: Placed,
    occasion: Occasion,
    signal: AbortSignal,
  ): Promise<HookAnswer> {
    const { event, call, fields } = occasion;
    const payload = {
      session_id: scope.id,
      transcript_path: scope.logPath,
      cwd: scope.project.roots[0] ?? folder,
      permission_mode: MODE_NAMES[scope.config.mode],
      hook_event_name: event,
      ...(call && { tool_name: call.names[0], tool_input: call.input }),
      ...fields,
    };
    const { runHook } = await import('../instructions/hooks/hook-process.ts');
    const answer = await runHook(hook, {
      folder,
      payload,
      env: scope.sources.env,
      secrets: scope.keys,
      signal,
    }).then(
      (output) => readAnswer(event, output),
      (error: unknown): HookAnswer => (signal.aborted ? {} : { failure: errorText(error) }),
    );
    const name = headOf(hook.command, 100);
    if (answer.failure) scope.updates.warnOnce(t('The {0} hook "{1}" failed: {2}', event, name, answer.failure));
    if (answer.message) scope.updates.notice('info', answer.message);
    if (answer.approves && !answer.updatedInput)
      scope.updates.warnOnce(t('The hook "{0}" approved a call, which only you and your rules can do.', name));
    return answer;
  }

  #combine({ scope }: Run, answers: HookAnswer[]): Said {
    const joined = (field: 'block' | 'ask' | 'halt' | 'context'): string | undefined => {
      const texts = answers.flatMap((answer) => answer[field] ?? []);
      return texts.length > 0 ? texts.join('\n') : undefined;
    };
    const halt = joined('halt');
    if (halt !== undefined) {
      this.halted = true;
      scope.updates.notice('warning', `${t('A hook ended the turn.')} ${halt}`.trim());
    }
    const { updatedInput } = answers.findLast((answer) => answer.updatedInput) ?? {};
    return { block: joined('block'), ask: joined('ask'), context: joined('context'), updatedInput };
  }
}
