import type { PermissionOption } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { errorText } from '../../system/errors.ts';
import { headOf } from '../../system/text/cut.ts';
import { type HookAnswer, readAnswer } from '../instructions/hooks/hook-answer.ts';
import type { HookCall } from '../instructions/hooks/hook-calls.ts';
import { discoverHooks, type Hook, type HookEvent, type HookFile } from '../instructions/hooks/hook-files.ts';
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
  /** After a call: the fields for another result. */
  withOutput?(text: string): object;
}

/** What the hooks of one occasion said, together. */
export type Said = Pick<HookAnswer, 'block' | 'ask' | 'context' | 'updatedInput' | 'updatedOutput'> & {
  /** Of `context`, what the hooks themselves wrote. The rest tells of the files that they changed. */
  additionalContext?: string;
};

interface Placed {
  hook: Hook;
  folder: string;
  variables: Record<string, string>;
}

/** The hooks of one turn. They are read once, so nothing that the turn writes can add one. */
export class TurnHooks {
  /** A hook has ended the turn. */
  halted = false;
  #found: ReturnType<typeof discoverHooks> | undefined;
  #allowed: Promise<Placed[]> | undefined;
  /** Those that have consent so far. */
  readonly #placed: Placed[] = [];

  /** Whether there is one, with consent or not. */
  async has(run: Run, event: HookEvent): Promise<boolean> {
    return (await this.#find(run)).files.some(({ hooks }) => hooks.some((hook) => hook.event === event));
  }

  /** Whether a hook that has consent would be waited for. */
  async awaits(occasion: Occasion): Promise<boolean> {
    return (await choose(this.#placed, occasion)).some(({ hook }) => !hook.async);
  }

  /** Asks for any consent that is missing. Call it early, so that the question does not wait for a user who has left. */
  allowed(run: Run): Promise<Placed[]> {
    return (this.#allowed ??= this.#obtainConsent(run));
  }

  /** Runs the hooks that match, inside a watch so that undo covers them. It throws only for Stop. */
  async fire(run: Run, occasion: Occasion): Promise<Said> {
    const { scope, signal } = run;
    if (!(await this.has(run, occasion.event))) return {};
    const chosen = await choose(await this.allowed(run), occasion);
    for (const each of chosen.filter(({ hook }) => hook.async)) void this.#answerOf(run, each, occasion, scope.signal);
    const awaited = chosen.filter(({ hook }) => !hook.async);
    if (awaited.length === 0) return {};

    const status = awaited.find(({ hook }) => hook.statusMessage)?.hook.statusMessage;
    scope.updates.event({ type: 'busy', text: status ?? t('Running hooks…') });
    const watchId = await startWatch(scope, signal, t('Hooks'));
    const answers = await this.#answersOf(run, awaited, occasion);
    const observed = watchId === undefined ? undefined : await endWatch(scope, watchId, signal);
    scope.updates.event({ type: 'busy', text: '' });
    signal.throwIfAborted();
    const context = observed && describeObserved(observed, scope.project.roots);
    const said = this.#combine(run, answers);
    return {
      ...said,
      additionalContext: said.context,
      context: [said.context, context].filter(Boolean).join('\n') || undefined,
    };
  }

  /** Runs the hooks of an event that they can only take note of. It asks nothing, and never throws. */
  async tell(run: Run, occasion: Occasion, signal: AbortSignal): Promise<void> {
    const chosen = await choose(this.#placed, occasion);
    await Promise.allSettled(chosen.map((each) => this.#answerOf(run, each, occasion, signal)));
  }

  /** Two hooks may each take something out of a result, so after a call each sees what the one before has left of it. */
  async #answersOf(run: Run, hooks: Placed[], occasion: Occasion): Promise<HookAnswer[]> {
    const { withOutput } = occasion;
    if (!withOutput) return Promise.all(hooks.map((each) => this.#answerOf(run, each, occasion, run.signal)));
    const answers: HookAnswer[] = [];
    let { fields } = occasion;
    for (const each of hooks) {
      const answer = await this.#answerOf(run, each, { ...occasion, fields }, run.signal);
      if (answer.updatedOutput !== undefined) fields = withOutput(answer.updatedOutput);
      answers.push(answer);
    }
    return answers;
  }

  async #find({ scope }: Run): ReturnType<typeof discoverHooks> {
    if (!scope.settings.trusted) return { files: [], variableFiles: [], skipped: [] };
    this.#found ??= discoverHooks(scope.sources);
    return this.#found;
  }

  async #obtainConsent(run: Run): Promise<Placed[]> {
    const { sources, hookConsents, project, questions } = run.scope;
    const { files, variableFiles, skipped } = await this.#find(run);
    warnOfSkipped(sources, skipped);
    const obtain = (file: Parameters<typeof hookConsents.obtain>[0], title: string, yes: string): Promise<boolean> => {
      const options: PermissionOption[] = [
        { optionId: 'allow', kind: 'allow_always', name: yes },
        { optionId: 'reject', kind: 'reject_once', name: t('Not in this chat') },
      ];
      const ask = async (question: string): Promise<boolean> =>
        (await questions.oneAtATime(() => askQuestion(run, { title, kind: 'other' }, question, options))).optionId ===
        'allow';
      return hookConsents.obtain(file, ask).catch((error: unknown) => {
        run.signal.throwIfAborted();
        warnOfSkipped(sources, [{ path: file.path, why: errorText(error) }]);
        return false;
      });
    };
    const variables: Record<string, string> = {};
    for (const file of variableFiles)
      if (await obtain(file, t("Use this project's variables?"), t('Use them')))
        Object.assign(variables, file.variables);
    project.jobs.variables = variables;
    for (const file of files) {
      if (!(await obtain(file, titleOf(file), t('Run them')))) continue;
      const place = {
        folder: file.folder ?? project.roots[0] ?? project.home,
        variables: { ...variables, ...file.plugin?.variables },
      };
      this.#placed.push(...file.hooks.map((hook) => ({ hook, ...place })));
    }
    return this.#placed;
  }

  async #answerOf(
    { scope, parentId, skillPath }: Run,
    { hook, folder, variables }: Placed,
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
      ...(parentId && { agent_id: parentId, agent_type: skillPath.at(-1) }),
      ...(call && { tool_name: call.names[0], tool_input: call.input }),
      ...fields,
    };
    const { runHook } = await import('../instructions/hooks/hook-process.ts');
    const answer = await runHook(hook, {
      folder,
      payload,
      env: scope.sources.env,
      variables,
      secrets: scope.keys,
      signal,
    }).then(
      (output) => readAnswer(event, output),
      (error: unknown): HookAnswer => (signal.aborted ? {} : { failure: errorText(error) }),
    );
    const name = headOf(hook.command, 100);
    if (answer.failure) scope.updates.warnOnce(t('The {0} hook "{1}" failed: {2}', event, name, answer.failure));
    if (answer.dropped?.length)
      scope.updates.warnOnce(
        t(
          'The {0} hook "{1}" gave {2}, which has no effect here.',
          event,
          name,
          headOf(answer.dropped.join(', '), 200),
        ),
      );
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
    const { updatedOutput } = answers.findLast((answer) => answer.updatedOutput !== undefined) ?? {};
    return { block: joined('block'), ask: joined('ask'), context: joined('context'), updatedInput, updatedOutput };
  }
}

/** A command that two files name runs once. */
async function choose(placed: Placed[], { event, subject, call }: Occasion): Promise<Placed[]> {
  const names = call?.names ?? (subject === undefined ? undefined : [subject]);
  const chosen = new Map<string, Placed>();
  for (const each of placed) {
    const { hook, folder, variables } = each;
    if (hook.event === event && matches(hook, names) && (await meetsCondition(hook, call, folder)))
      chosen.set(JSON.stringify([folder, hook.command, hook.args, variables]), each);
  }
  return [...chosen.values()];
}

function titleOf({ owner, plugin }: HookFile): string {
  if (plugin) return t('Run the hooks of the plugin {0}?', plugin.name);
  return owner === 'project' ? t("Run this project's hooks?") : t('Run your Claude Code hooks here too?');
}
