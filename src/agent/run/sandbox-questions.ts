import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import type { PageWants } from '../../protocol/browser.ts';
import { type PermissionMeta, type ToolCallMeta, withMeta } from '../../protocol/meta.ts';
import { allowsHost, nameOf, REGISTRIES, type SandboxRequest } from '../../protocol/sandbox.ts';
import { errorText } from '../../system/errors.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Verdict } from '../permissions/verdict.ts';
import type { PageAction } from '../project/browser-access.ts';
import type { Job } from '../project/job.ts';
import { newCallId } from '../repair/calls.ts';
import { outputContent, textContent } from '../tools/cards.ts';
import { THEY_SAID } from './approval.ts';
import type { Chosen, RunScope } from './scope.ts';

type HostRequest = Extract<SandboxRequest, { kind: 'host' }>;
type Subject = Pick<acp.ToolCall, 'title' | 'kind'> & { line?: string };
type Ask = Extract<Verdict, { outcome: 'ask' }>;
/** The reason for a refusal, as the model reads it, or undefined where the request is granted. */
type Answer = string | undefined;

const UNANSWERED = 'The user had not answered when the command or the turn ended.';

/** Puts what a running confined command or a page waits for to the policy, and to the user where the policy says so. */
export class SandboxQuestions {
  readonly #scope: RunScope;
  /** Hosts that are allowed until the chat closes. */
  readonly #forChat: string[] = [];
  /** The same for a browser outside the sandbox, where they say nothing of commands. */
  readonly #forBrowser = new Set<string>();
  /** Hosts that were allowed once, for a command that had given up by then. Its next try gets them. */
  readonly #forRetry = new Set<string>();
  /** For each command, by host. So its many connections raise one question. */
  readonly #answers = new WeakMap<Job | SandboxQuestions, Map<string, Promise<Answer>>>();

  constructor(scope: RunScope) {
    this.#scope = scope;
  }

  async decide(request: SandboxRequest): Promise<Answer> {
    const job = await this.#scope.project.jobs.waiting(request.terminalId);
    if (request.kind === 'git') return this.#decideGit(request, job);
    const refusal = await this.#decideHost(request, job);
    if (refusal !== undefined) job?.note(refusedNote(request, refusal));
    return refusal;
  }

  /** A confined browser asks as a command would. Any other asks once for each origin. */
  async decideForPage(wants: PageWants, action: PageAction): Promise<Answer> {
    if (wants.kind === 'file') return this.#decideFile(wants.path, action);
    const { confined } = action;
    const target = { host: wants.host, port: wants.port, registry: false };
    const name = nameOf(target);
    const judge = (): Promise<Verdict> => {
      const granted = this.#forBrowser.has(name) || this.#forChat.some((each) => allowsHost(each, target));
      return this.#scope.judge([{ type: 'connect', ...target, granted, byPage: true }]);
    };
    const verdict = await judge();
    if (verdict.outcome !== 'ask') return settled(verdict);
    return this.#inTurn(action.signal, judge, async (ask, signal) => {
      const title = t('Let the browser reach {0}', name);
      const warning = confined ? ask.warning : `${ask.warning} ${t('Allow holds for this chat.')}`;
      const chosen = await this.#chooseHost({ title, kind: 'fetch' }, name, { ...ask, warning }, signal, !confined);
      if (!allows(chosen)) return this.#refusal(chosen, `Starting the run with --allow-host ${name} would allow it.`);
      if (chosen.decision.feedback) action.notes.push(`The user adds: ${chosen.decision.feedback}`);
      if (!confined && chosen.optionId === 'allow') this.#forBrowser.add(name);
      return undefined;
    });
  }

  async #decideFile(path: string, action: PageAction): Promise<Answer> {
    const judge = (): Promise<Verdict> => this.#scope.judge([{ type: 'read', path }]);
    const verdict = await judge();
    if (verdict.outcome !== 'ask') return settled(verdict);
    return this.#inTurn(action.signal, judge, async ({ warning, allowedIn }, signal) => {
      const subject = { title: t('Let the browser read {0}', path), kind: 'read' as const };
      const chosen = await this.#choose(subject, yesOrNo(t('Allow')), { warning, allowedIn }, signal);
      if (!allows(chosen)) return `${warning} ${this.#refusal(chosen, 'Go on without it.')}`;
      if (chosen.decision.feedback) action.notes.push(`The user adds: ${chosen.decision.feedback}`);
      return undefined;
    });
  }

  async #decideHost(request: HostRequest, job: Job | undefined): Promise<Answer> {
    const { host, port, registry } = request;
    const entry = registry ? REGISTRIES : nameOf(request);
    const judge = (): Promise<Verdict> => {
      const granted = this.#forChat.some((each) => allowsHost(each, request));
      return this.#scope.judge([{ type: 'connect', host, port, registry, granted }]);
    };
    const verdict = await judge();
    if (verdict.outcome !== 'ask') return settled(verdict);

    const answers = this.#answers.get(job ?? this) ?? new Map<string, Promise<Answer>>();
    this.#answers.set(job ?? this, answers);
    if (!answers.has(entry)) {
      const ask = (asking: Ask, signal: AbortSignal): Promise<Answer> =>
        this.#askHost(request, entry, job, asking, signal);
      const asked = this.#forRetry.delete(entry)
        ? Promise.resolve(undefined)
        : this.#inTurn(runningOf(job), judge, ask);
      answers.set(entry, asked);
      job?.holdUntil(asked.then((refusal) => refusal && job.note(refusedNote(request, refusal))));
    }
    const answer = await answers.get(entry);
    // A question that was dismissed was not answered, and a server's next connection asks again.
    if (answer === UNANSWERED || !job) answers.delete(entry);
    return answer;
  }

  async #askHost(
    request: HostRequest,
    entry: string,
    job: Job | undefined,
    ask: Ask,
    signal: AbortSignal,
  ): Promise<Answer> {
    const name = nameOf(request);
    const subject = { title: t('Connect to {0}', name), kind: 'fetch' as const, line: job?.line };
    const chosen = await this.#chooseHost(subject, entry, ask, signal);
    if (!allows(chosen)) return this.#refusal(chosen, `Starting the run with --allow-host ${entry} would allow it.`);
    if (chosen.decision.feedback) job?.note(`The user adds: ${chosen.decision.feedback}`);
    if (job?.exit && !job.background) {
      job.note(`The user allowed ${name} only after the command had given up. Run it again.`);
      if (chosen.optionId === 'allow') this.#forRetry.add(entry);
    }
    return undefined;
  }

  /** Keeps an answer that outlasts the asker. With `alwaysForChat` there is no "once". */
  async #chooseHost(
    subject: Subject,
    entry: string,
    ask: Ask,
    signal: AbortSignal,
    alwaysForChat = false,
  ): Promise<Chosen> {
    const [forChat, forProject] =
      entry === REGISTRIES
        ? [t('Allow registries for this chat'), t('Allow registries for this project')]
        : [t('Allow for this chat'), t('Allow for this project')];
    const lasting: acp.PermissionOption[] = [
      ...(alwaysForChat ? [] : [{ optionId: 'chat', kind: 'allow_always' as const, name: forChat }]),
      { optionId: 'always', kind: 'allow_always', name: forProject },
    ];
    const options = yesOrNo(alwaysForChat ? t('Allow') : t('Allow once'), ask.always && lasting);
    const chosen = await this.#choose(
      subject,
      options,
      { warning: ask.warning, allowedIn: ask.allowedIn, host: entry },
      signal,
    );
    if (chosen.optionId === 'chat' || chosen.optionId === 'always') this.#forChat.push(entry);
    if (chosen.optionId === 'always') await this.#save(entry, ask);
    return chosen;
  }

  /** Once the rule is saved it alone counts, so that removing it has an effect. */
  async #save(entry: string, { always }: Ask): Promise<void> {
    try {
      await always?.save();
      this.#forChat.splice(this.#forChat.indexOf(entry), 1);
    } catch (error) {
      this.#scope.updates.notice('warning', errorText(error));
    }
  }

  #decideGit({ line, paths }: Extract<SandboxRequest, { kind: 'git' }>, job: Job | undefined): Promise<Answer> {
    const effects: Effect[] = [{ type: 'unlock', paths }];
    const ask = async ({ warning, allowedIn }: Ask, signal: AbortSignal): Promise<Answer> => {
      const subject = { title: line, kind: 'execute' as const };
      const chosen = await this.#choose(subject, yesOrNo(t('Run')), { command: line, warning, allowedIn }, signal);
      if (chosen.optionId !== 'allow') return `${warning} ${this.#refusal(chosen, 'Leave that step to the user.')}`;
      if (chosen.decision.feedback) job?.note(`The user adds: ${chosen.decision.feedback}`);
      return undefined;
    };
    const answer = this.#inTurn(runningOf(job), () => this.#scope.judge(effects), ask);
    job?.holdUntil(answer);
    return answer;
  }

  /** Waits for earlier questions, whose answers may settle this one. */
  #inTurn(
    needsNoAnswer: AbortSignal | undefined,
    judge: () => Promise<Verdict>,
    ask: (verdict: Ask, signal: AbortSignal) => Promise<Answer>,
  ): Promise<Answer> {
    const { questions, signal: lifetime } = this.#scope;
    const signal = AbortSignal.any([lifetime, ...(needsNoAnswer ? [needsNoAnswer] : [])]);
    return questions
      .oneAtATime(async () => {
        const verdict = await judge();
        signal.throwIfAborted();
        return verdict.outcome === 'ask' ? ask(verdict, signal) : settled(verdict);
      })
      .catch((error: unknown) => (signal.aborted ? UNANSWERED : errorText(error)));
  }

  async #choose(
    { line, ...subject }: Subject,
    options: acp.PermissionOption[],
    meta: PermissionMeta,
    signal: AbortSignal,
  ): Promise<Chosen> {
    const { updates, questions, callIds } = this.#scope;
    const toolCallId = newCallId('', callIds);
    // Some clients show only the card, so the warning goes into it.
    const content = [
      ...(meta.warning && !updates.offer.permissionDetails ? [textContent(meta.warning)] : []),
      ...(line ? [outputContent(line, true)] : []),
    ];
    const card = { ...subject, toolCallId, status: 'pending' as const, content };
    updates.send({ sessionUpdate: 'tool_call', ...card });
    let status: acp.ToolCallStatus = 'failed';
    try {
      const chosen = await questions.choose({ toolCall: card, options, meta }, signal);
      if (chosen.optionId !== undefined && chosen.optionId !== 'reject') status = 'completed';
      return chosen;
    } finally {
      const how = status === 'failed' && signal.aborted ? withMeta<ToolCallMeta>({ stopped: true }) : {};
      updates.send({ sessionUpdate: 'tool_call_update', toolCallId, status, content: [], ...how });
    }
  }

  #refusal({ optionId, decision }: Chosen, inScript: string): string {
    if (this.#scope.updates.offer.unattended) return `It needs approval, and nobody is there to give it. ${inScript}`;
    if (optionId === undefined) return UNANSWERED;
    return `The user rejected it. ${decision.feedback ? `${THEY_SAID} ${decision.feedback}` : 'Do not get the same effect another way.'}`;
  }
}

function runningOf(job: Job | undefined): AbortSignal | undefined {
  return job && !job.exit ? job.needsNoAnswer : undefined;
}

function yesOrNo(yes: string, between: acp.PermissionOption[] = []): acp.PermissionOption[] {
  return [
    { optionId: 'allow', kind: 'allow_once', name: yes },
    ...between,
    { optionId: 'reject', kind: 'reject_once', name: t('Reject') },
  ];
}

function allows({ optionId = '' }: Chosen): boolean {
  return ['allow', 'chat', 'always'].includes(optionId);
}

function refusedNote(request: HostRequest, refusal: string): string {
  return `The sandbox refused ${nameOf(request)}. ${refusal}`;
}

function settled(verdict: Exclude<Verdict, Ask>): Answer {
  return verdict.outcome === 'deny' ? verdict.reason : undefined;
}
