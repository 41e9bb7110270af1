import type * as acp from '@agentclientprotocol/sdk/unstable';
import { t } from '@vscode/l10n';
import { type ModelMeta, readMeta } from '../../../protocol/meta.ts';
import type { Picker } from '../../../protocol/panel-state.ts';
import type { AgentLink } from '../../acp/agent-link.ts';

/** What agents call the mode that never asks. */
const BYPASS_MODE = /bypass|yolo|full.?access/i;
const OLD_MODES = 'session/set_mode';
const OLD_MODELS = 'session/set_model';

export interface SessionSetup {
  configOptions?: acp.SessionConfigOption[] | null;
  modes?: acp.SessionModeState | null;
  /** No longer in the schema, but deployed agents send it. */
  models?: { currentModelId: string; availableModels: { modelId: string; name: string }[] } | null;
}

/** A session's mode, model and other options as one list of pickers, in whichever form the agent offers them. */
export class Controls {
  pickers: Picker[] = [];
  #setup: SessionSetup = {};

  get bypass(): boolean {
    return BYPASS_MODE.test(this.find('mode')?.value ?? '');
  }

  get hasPeakHours(): boolean {
    return this.#setup.configOptions?.some((option) => readMeta<ModelMeta>(option).peakHours) === true;
  }

  find(category: 'mode' | 'model'): Picker | undefined {
    return this.pickers.find((picker) => picker.category === category);
  }

  adopt({ configOptions, modes, models }: SessionSetup): void {
    const old = this.#setup;
    this.#setup = {
      configOptions: configOptions ?? old.configOptions,
      modes: modes ?? old.modes,
      models: models ?? old.models,
    };
    this.pickers = pickersOf(this.#setup);
  }

  showMode(modeId: string): void {
    const { modes, configOptions } = this.#setup;
    this.adopt({
      modes: modes && { ...modes, currentModeId: modeId },
      configOptions: configOptions?.map((option) =>
        option.type === 'select' && option.category === 'mode' ? { ...option, currentValue: modeId } : option,
      ),
    });
  }

  async pick(link: AgentLink, sessionId: string, id: string, value: string): Promise<void> {
    if (id === OLD_MODES) {
      await link.request(id, { sessionId, modeId: value });
      this.showMode(value);
    } else if (id === OLD_MODELS) {
      await link.request(id, { sessionId, modelId: value });
      this.adopt({ models: this.#setup.models && { ...this.#setup.models, currentModelId: value } });
    } else {
      this.adopt((await link.request('session/set_config_option', { sessionId, configId: id, value })) ?? {});
    }
  }
}

function pickersOf({ configOptions, modes, models }: SessionSetup): Picker[] {
  const pickers = (configOptions ?? []).flatMap(pickerOf);
  const lacks = (category: string): boolean => !pickers.some((picker) => picker.category === category);
  if (modes && lacks('mode')) {
    const options = modes.availableModes.map((mode) => optionOf({ ...mode, value: mode.id }));
    pickers.push({ id: OLD_MODES, name: t('Mode'), category: 'mode', value: modes.currentModeId, options });
  }
  if (Array.isArray(models?.availableModels) && lacks('model')) {
    const options = models.availableModels.map(({ modelId, name }) => ({ value: modelId, name }));
    pickers.push({ id: OLD_MODELS, name: t('Model'), category: 'model', value: models.currentModelId, options });
  }
  return pickers.sort((a, b) => Number(b.category === 'mode') - Number(a.category === 'mode'));
}

function pickerOf(option: acp.SessionConfigOption): Picker[] {
  if (option.type !== 'select') return [];
  // Two groups may well hold options of one name, such as a model at two providers.
  const inGroup = (group: string, each: acp.SessionConfigSelectOption): acp.SessionConfigSelectOption =>
    option.options.length > 1 ? { ...each, name: `${each.name} · ${group}` } : each;
  const options = option.options
    .flatMap((entry) => ('group' in entry ? entry.options.map((each) => inGroup(entry.name, each)) : [entry]))
    .map(optionOf);
  return [
    { id: option.id, name: option.name, category: option.category ?? option.id, value: option.currentValue, options },
  ];
}

function optionOf({ value, name, description }: acp.SessionConfigSelectOption): Picker['options'][number] {
  return { value, name, description: description ?? undefined };
}
