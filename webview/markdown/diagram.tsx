import { signal } from '@preact/signals';
import { t } from '@vscode/l10n';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { CopyButton, IconButton } from '../widgets.tsx';
import { CodeBlock } from './code-block.tsx';
import type { Drawing } from './draw-diagram.ts';

/** A row that scrolls back into view gets its diagram at once, and so keeps its height. */
const KEPT_DRAWINGS = 30;
const kept = new Map<string, Drawing | Error>();

const isDark = (): boolean => !document.body.matches('.vscode-light, .vscode-high-contrast-light');
const dark = signal(isDark());
new MutationObserver(() => (dark.value = isDark())).observe(document.body, { attributeFilter: ['class'] });

/** A Mermaid block. It is code until it has been drawn, and where it cannot be. */
export function Diagram({ source }: { source: string }): VNode {
  const drawing = useDrawing(source, dark.value);
  const [asCode, setAsCode] = useState(false);
  const [enlarged, setEnlarged] = useState(false);
  if (!drawing || drawing instanceof Error) {
    return (
      <>
        <CodeBlock code={source} language="mermaid" />
        {drawing && (
          <p class="muted">{t('This diagram cannot be drawn: {0}', drawing.message.split('\n')[0]!.slice(0, 200))}</p>
        )}
      </>
    );
  }
  return (
    <div class="code-block">
      <div class="code-bar">
        <span class="clip">mermaid</span>
        {!asCode && (
          <IconButton
            icon={enlarged ? 'zoom-out' : 'zoom-in'}
            label={enlarged ? t('Fit to the panel') : t('Show at full size')}
            onClick={() => setEnlarged(!enlarged)}
          />
        )}
        <IconButton
          icon={asCode ? 'type-hierarchy' : 'code'}
          label={asCode ? t('Show the diagram') : t('Show the source')}
          onClick={() => setAsCode(!asCode)}
        />
        <CopyButton text={source} label={t('Copy')} />
      </div>
      {asCode ? (
        <pre tabIndex={0}>
          <code>{source}</code>
        </pre>
      ) : (
        <div class={enlarged ? 'diagram enlarged' : 'diagram'} tabIndex={0}>
          <img src={drawing.url} width={drawing.width} height={drawing.height} alt={t('Diagram')} />
        </div>
      )}
    </div>
  );
}

function useDrawing(source: string, inDark: boolean): Drawing | Error | undefined {
  const key = `${inDark} ${source}`;
  const [made, setMade] = useState(kept.get(key));
  useEffect(() => {
    let current = true;
    void drawOnce(key, source, inDark).then((drawing) => current && setMade(drawing));
    return () => {
      current = false;
    };
  }, [key]);
  return made;
}

async function drawOnce(key: string, source: string, inDark: boolean): Promise<Drawing | Error> {
  const drawing =
    kept.get(key) ??
    (await import('./draw-diagram.ts')
      .then(({ drawDiagram }) => drawDiagram(source, inDark))
      .catch((error: unknown) => (error instanceof Error ? error : new Error(String(error)))));
  kept.set(key, drawing);
  if (kept.size > KEPT_DRAWINGS) kept.delete(kept.keys().next().value!);
  return drawing;
}
