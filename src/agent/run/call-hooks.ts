import { t } from '@vscode/l10n';
import { headOf } from '../../system/text/cut.ts';
import { textsOf } from '../../workspace/setup/setup-file.ts';
import { hookCalls } from '../instructions/hooks/hook-calls.ts';
import type { Effect } from '../permissions/effect.ts';
import type { Action, Tool, ToolResult } from '../tools/tool.ts';
import type { Run } from './run.ts';

type Input = Record<string, unknown>;

/** The hooks around one call. They can refuse it, change it, have it asked about or comment on it, and never allow it. */
export class CallHooks {
  /** For the model, however the call ends. */
  readonly comments: string[] = [];
  /** To be judged with the call's own. */
  readonly effects: Effect[] = [];
  readonly #run: Run;
  readonly #id: string;

  constructor(run: Run, callId: string) {
    this.#run = run;
    this.#id = callId;
  }

  /** Returns other arguments where a hook changed them, and throws where one refuses the call. */
  async before(tool: Tool, input: Input, action: Action): Promise<Input | undefined> {
    const { hooks } = this.#run;
    let changed: Input | undefined;
    for (const call of hookCalls(tool.name, input, action.effects)) {
      const [subject] = textsOf([call.input.skill, call.input.subagent_type]);
      this.effects.push({ type: 'tool', names: call.names, subject });
      const fields = { tool_use_id: this.#id };
      const said = hooks.halted ? {} : await hooks.fire(this.#run, { event: 'PreToolUse', call, fields });
      if (said.context) this.comments.push(said.context);
      if (said.block !== undefined) throw new Error(`Not run. A hook of the user's refused it. ${said.block}`.trim());
      if (hooks.halted) throw new Error('Not run. A hook ended the turn.');
      if (said.ask !== undefined)
        this.effects.push({ type: 'question', warning: `${t('A hook asks you to check this.')} ${said.ask}`.trim() });
      if (!said.updatedInput) continue;
      const parsed = tool.input.safeParse(call.readBack(said.updatedInput));
      if (!parsed.success) throw new Error('Not run. A hook changed the call in a way that this tool cannot follow.');
      changed = parsed.data as Input;
      this.comments.push(`The call was changed to ${headOf(JSON.stringify(said.updatedInput), 1000)}`);
    }
    return changed;
  }

  /** Throws where a hook answers no to the question that the user is about to get. */
  async beforeQuestion(tool: Tool, input: Input, action: Action): Promise<void> {
    const { hooks, scope } = this.#run;
    if (!(await hooks.has(this.#run, 'PermissionRequest'))) return;
    if ((await scope.judge([...action.effects, ...this.effects])).outcome !== 'ask') return;
    for (const call of hookCalls(tool.name, input, action.effects)) {
      const { block } = await hooks.fire(this.#run, { event: 'PermissionRequest', call, fields: {} });
      if (block !== undefined) throw new Error(`Not run. A hook of the user's refused it. ${block}`.trim());
      if (hooks.halted) throw new Error('Not run. A hook ended the turn.');
    }
  }

  /** Returns the result as the hooks leave it. The call has had its effect, and after Stop the model still hears how it ended. */
  async after<Result extends ToolResult>(tool: Tool, input: Input, action: Action, given: Result): Promise<Result> {
    const { hooks, signal } = this.#run;
    const { failed, exitCode } = given;
    const event = failed ? 'PostToolUseFailure' : 'PostToolUse';
    let result = given;
    for (const call of hookCalls(tool.name, input, action.effects)) {
      const withOutput = (text: string): object => {
        const response = {
          success: true,
          filePath: call.input.file_path,
          stdout: text,
          stderr: '',
          exit_code: exitCode,
        };
        return { tool_use_id: this.#id, ...(failed ? { error: text } : { tool_response: response }) };
      };
      const occasion = { event, call, fields: withOutput(result.text), withOutput } as const;
      const isAwaited = await hooks.awaits(occasion);
      if (signal.aborted && !isAwaited) continue;
      const said = signal.aborted
        ? undefined
        : await hooks.fire(this.#run, occasion).catch((error: unknown) => {
            if (!signal.aborted) throw error;
          });
      // A hook may have been about to take a secret out of it.
      if (!said) return result.changed ? result : withText(result, describeWithheld(result));
      this.comments.push(...[said.block, said.context].flatMap((each) => each || []));
      if (said.updatedOutput !== undefined && said.updatedOutput !== result.text)
        result = withText(result, said.updatedOutput);
    }
    return result;
  }
}

/** What the model has not seen whole, it may not write over. */
function withText<Result extends ToolResult>(result: Result, text: string): Result {
  return { ...result, text, images: undefined, seen: result.changed ? result.seen : undefined };
}

function describeWithheld({ failed, exitCode }: ToolResult): string {
  const end = exitCode === undefined ? (failed ? 'It did not succeed.' : 'It succeeded.') : `Exit code ${exitCode}.`;
  return `This call ran. ${end} Its output is left out: the user stopped the turn before their hooks had seen it.`;
}
