// The only module that knows the toolkit, so that replacing it is one file's work.
import {
  provideVSCodeDesignSystem,
  vsCodeButton,
  vsCodeDropdown,
  vsCodeOption,
  vsCodeProgressRing,
  vsCodeRadio,
  vsCodeRadioGroup,
} from '@vscode/webview-ui-toolkit';
import { type ComponentChildren, h, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

provideVSCodeDesignSystem().register(
  vsCodeButton(),
  vsCodeDropdown(),
  vsCodeOption(),
  vsCodeProgressRing(),
  vsCodeRadio(),
  vsCodeRadioGroup(),
);

interface ButtonProps {
  primary?: boolean;
  title?: string;
  onClick(event: MouseEvent): void;
  children: ComponentChildren;
}

interface ChoiceProps<Value extends string> {
  label: string;
  value: Value;
  options: { value: NoInfer<Value>; name: string; description?: string }[];
  onChange(value: NoInfer<Value>): void;
}

export function Button({ primary, title, onClick, children }: ButtonProps): VNode {
  return element('vscode-button', { appearance: primary ? 'primary' : 'secondary', title, onClick }, children);
}

export function Spinner(): VNode {
  return element('vscode-progress-ring', { class: 'spinner', 'aria-hidden': 'true' });
}

/** It shows `value` alone: a choice that the owner does not take over springs back. */
export function Dropdown({ label, value, options, onChange, below }: ChoiceProps<string> & { below?: boolean }): VNode {
  const ref = useRef<HTMLElement & { value: string }>(null);
  const showValue = (): void => {
    if (ref.current && ref.current.value !== value) ref.current.value = value;
  };
  useLayoutEffect(showValue);
  const choose = (): void => {
    const chosen = ref.current?.value ?? value;
    showValue();
    if (chosen !== value) onChange(chosen);
  };
  const key = options.map((option) => option.value).join('\n');
  return element(
    'vscode-dropdown',
    { key, ref, position: below ? 'below' : 'above', 'aria-label': label, title: label, onChange: choose },
    options.map((option) =>
      element(
        'vscode-option',
        { value: option.value, selected: option.value === value, title: option.description },
        option.name,
      ),
    ),
  );
}

export function Radios<Value extends string>({ label, value, options, onChange }: ChoiceProps<Value>): VNode {
  const choose = (event: Event): void => onChange((event.currentTarget as HTMLInputElement).value as Value);
  return element('vscode-radio-group', { orientation: 'vertical', value, onChange: choose }, [
    element('label', { slot: 'label' }, label),
    ...options.map((option) =>
      element('vscode-radio', { value: option.value, checked: option.value === value }, option.name),
    ),
  ]);
}

function element(tag: string, props: Record<string, unknown>, children?: ComponentChildren): VNode {
  return h(tag, props, children) as VNode;
}
