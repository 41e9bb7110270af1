import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { describeCosts } from '../../src/protocol/cost.ts';
import { BUILT_IN_AGENT, type ChatState, type Picker } from '../../src/protocol/panel-state.ts';
import { compactNumber } from '../format.ts';
import { post, state } from '../store.ts';
import { Dropdown } from '../toolkit.tsx';
import { IconButton } from '../widgets.tsx';

const OTHER_MODEL = '\0other';
const NEARLY_FULL = 0.8;
const LONG_NAME_CHARS = 20;
/** So many pickers share one row, however narrow. */
const ONE_ROW = 3;

export function Toolbar({ canSend, onSend }: { canSend: boolean; onSend(): void }): VNode {
  const running = state.turn !== 'idle';
  return (
    <div class="toolbar">
      <div class={state.pickers.length > ONE_ROW || state.pickers.some(isLong) ? 'pickers many' : 'pickers'}>
        {longOnesLast(state.pickers).map((picker) => (
          <PickerView key={picker.id} picker={picker} />
        ))}
      </div>
      <div class="send-group">
        {state.usage && state.usage.used > 0 && state.usage.size > 0 && <Gauge {...state.usage} />}
        <IconButton icon="attach" label={t('Attach files')} onClick={() => post({ type: 'pickFiles' })} />
        {(canSend || !running) && (
          <IconButton class="send" icon="arrow-up" label={t('Send')} disabled={!canSend} onClick={onSend} />
        )}
        {running && (
          <IconButton class="stop" icon="debug-stop" label={t('Stop')} onClick={() => post({ type: 'stop' })} />
        )}
      </div>
    </div>
  );
}

/** In a narrow panel the short ones then share a line, instead of each taking one. */
function longOnesLast(pickers: Picker[]): Picker[] {
  return pickers.toSorted((a, b) => Number(isLong(a)) - Number(isLong(b)));
}

function isLong({ category, options }: Picker): boolean {
  return category === 'model' && options.some(({ name }) => name.length >= LONG_NAME_CHARS);
}

function PickerView({ picker: { id, name, category, value, options } }: { picker: Picker }): VNode | null {
  const known = options.some((option) => option.value === value) ? options : [{ value, name: value }, ...options];
  const typed =
    category === 'model' && state.agentId === BUILT_IN_AGENT ? [{ value: OTHER_MODEL, name: t('Other model…') }] : [];
  if (known.length + typed.length < 2) return null;
  const pick = (chosen: string): void =>
    post(chosen === OTHER_MODEL ? { type: 'command', name: 'selectModel' } : { type: 'pick', id, value: chosen });
  return <Dropdown label={name} value={value} options={[...known, ...typed]} onChange={pick} />;
}

function Gauge({ used, size, compactsAt = size, cachedShare, spent }: NonNullable<ChatState['usage']>): VNode {
  const share = Math.min(1, used / compactsAt);
  const context = t(
    'Context: {0} of {1} tokens ({2}%)',
    compactNumber(used),
    compactNumber(compactsAt),
    Math.round(share * 100),
  );
  const cached = cachedShare !== undefined && t('{0}% cached', Math.round(cachedShare * 100));
  const costs = spent && describeCosts(spent);
  const label = [context, cached, costs && t('Cost: {0}', costs)].filter(Boolean).join(' · ');
  return (
    <span class={share >= NEARLY_FULL ? 'gauge full' : 'gauge'} role="img" aria-label={label} tabIndex={0}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6" />
        <circle cx="8" cy="8" r="6" pathLength={1} stroke-dasharray={`${Math.max(0.03, share)} 1`} />
      </svg>
      <span class="tip">{label}</span>
    </span>
  );
}
