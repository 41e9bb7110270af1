import { RequestError, type SessionConfigOption, type SessionModeState } from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { type Effort, findModel, nearestEffort, parseEffort } from '../../glm/models.ts';
import { FIRST_CONNECTION, readModelChoice } from '../../protocol/connections.ts';
import { type ModelMeta, withMeta } from '../../protocol/meta.ts';
import { type ConfigId, isMode, type Mode, MODES } from '../../protocol/modes.ts';
import type { AgentSettings } from '../../protocol/settings.ts';
import { type ChatSettings, connectionNames } from '../context/chat-settings.ts';
import type { ChatConfig } from '../log/records.ts';
import type { ModelOptions } from './model-options.ts';

const INVALID_PARAMS = -32602;

export interface Choices {
  modes: SessionModeState;
  configOptions: SessionConfigOption[];
  /** No longer in the schema, but deployed clients read it. */
  models: { currentModelId: string; availableModels: { modelId: string; name: string }[] };
}

function modeLabels(): Record<Mode, { name: string; description: string }> {
  return {
    plan: { name: t('Plan'), description: t('Reads and plans, and changes nothing') },
    default: {
      name: t('Ask first'),
      description: t('Asks before each edit, and each command that does more than read'),
    },
    accept_edits: { name: t('Accept edits'), description: t('Edits the workspace freely, and asks before commands') },
    auto: { name: t('Auto'), description: t('Runs commands in a sandbox, and asks only for what cannot be undone') },
    bypass_permissions: { name: t('Bypass permissions'), description: t('Edits and runs commands without asking') },
  };
}

function effortNames(): Record<Effort, string> {
  return { off: t('Off'), low: t('Low'), high: t('High'), max: t('Max') };
}

export function offersMode(mode: Mode, settings: AgentSettings): boolean {
  return mode !== 'bypass_permissions' || settings.allowBypass;
}

export function describeChoices(config: ChatConfig, settings: AgentSettings, models: ModelOptions): Choices {
  const modes = MODES.filter((id) => offersMode(id, settings)).map((id) => ({ id, ...modeLabels()[id] }));
  const { model, current, options: offered } = models;
  const effort = nearestEffort(model, config.effort);
  const select = (
    id: ConfigId,
    name: string,
    currentValue: string,
    options: { value: string; name: string }[],
  ): SessionConfigOption => ({
    type: 'select',
    id,
    category: id,
    name,
    currentValue,
    options,
  });
  return {
    modes: { currentModeId: config.mode, availableModes: modes },
    models: { currentModelId: current, availableModels: offered.map(({ value, name }) => ({ modelId: value, name })) },
    configOptions: [
      select(
        'mode',
        t('Mode'),
        config.mode,
        modes.map(({ id, ...labels }) => ({ value: id, ...labels })),
      ),
      {
        ...select('model', t('Model'), current, offered),
        ...(models.isOnPlan && withMeta<ModelMeta>({ peakHours: true })),
      },
      ...(effort
        ? [
            select(
              'thought_level',
              t('Thinking'),
              effort,
              model.efforts.map((value) => ({ value, name: effortNames()[value] })),
            ),
          ]
        : []),
    ],
  };
}

/** The change that a client asks for, or an error that lists what is allowed. */
export function parseChoice(id: string, value: unknown, settings: ChatSettings): Partial<ChatConfig> {
  const text = String(value);
  const refuse = (sentence: string): never => {
    throw new RequestError(INVALID_PARAMS, sentence);
  };
  switch (id) {
    case 'mode':
      if (!isMode(text)) return refuse(t('There is no mode "{0}". Choose one of: {1}.', text, MODES.join(', ')));
      if (offersMode(text, settings)) return { mode: text };
      return refuse(
        t(
          'Bypassing permissions is off. Turn on glmAgent.allowBypassPermissions, or start the CLI with --allow-bypass.',
        ),
      );
    case 'model': {
      const { connection = settings.connectionName, model } = readModelChoice(text.trim());
      const names = connectionNames(settings);
      if (!names.includes(connection)) {
        return refuse(t('There is no connection "{0}". Choose one of: {1}.', connection, names.join(', ')));
      }
      if (!/^\S{1,200}$/.test(model)) {
        return refuse(t('A model id has 1 to 200 characters and no spaces, such as glm-5.3.'));
      }
      return { model: findModel(model).id, connection: connection === FIRST_CONNECTION ? undefined : connection };
    }
    case 'thought_level':
      return {
        effort:
          parseEffort(text) ?? refuse(t('There is no thinking effort "{0}". Choose off, low, high or max.', text)),
      };
    default:
      return refuse(t('There is no option "{0}". The options are mode, model and thought_level.', id));
  }
}
