import { t } from '@vscode/l10n';
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { post } from '../store.ts';
import { CopyButton, IconButton } from '../widgets.tsx';
import { grammarFor } from './grammars.ts';
import type { Painter } from './painter.tsx';

export function CodeBlock({ code, language }: { code: string; language: string }): VNode {
  return (
    <div class="code-block">
      <div class="code-bar">
        <span class="clip">{language}</span>
        <CopyButton text={code} label={t('Copy')} />
        <IconButton icon="insert" label={t('Insert at cursor')} onClick={() => post({ type: 'insert', text: code })} />
      </div>
      <pre tabIndex={0}>
        <code>{useColours(code, language)}</code>
      </pre>
    </div>
  );
}

/** Plain text, until the highlighter and the grammar have loaded. */
function useColours(code: string, language: string): ComponentChildren {
  const grammar = grammarFor(language);
  const [painter, setPainter] = useState<Painter>();
  useEffect(() => {
    let current = true;
    if (grammar) {
      void import('./painter.tsx')
        .then(({ createPainter }) => createPainter(grammar))
        .then((made) => current && setPainter(made));
    }
    return () => {
      current = false;
      setPainter(undefined);
    };
  }, [grammar]);
  return painter?.paint(code) ?? code;
}
