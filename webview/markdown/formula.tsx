import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { shimStyleAttributes } from './style-shim.ts';

let temml: (typeof import('temml'))['default'] | undefined;

/** TeX as MathML. It stays `raw` text until the library has loaded, and where that cannot read it. */
export function Formula({ tex, display, raw }: { tex: string; display: boolean; raw: string }): VNode {
  const box = useRef<HTMLSpanElement>(null);
  const [drawn, setDrawn] = useState(false);
  useLayoutEffect(() => {
    let current = true;
    const show = (): void => {
      if (current && box.current) setDrawn(draw(tex, display, box.current));
    };
    if (temml) show();
    else void import('temml').then((loaded) => (temml = loaded.default)).then(show);
    return () => {
      current = false;
    };
  }, [tex, display]);
  return (
    <span class={display ? 'formula display' : 'formula'} tabIndex={display ? 0 : undefined}>
      {/* In a Chinese page, the browser would not pick its font for mathematics. */}
      <span ref={box} lang="en" />
      {!drawn && <span class="verbatim">{raw.trim()}</span>}
    </span>
  );
}

function draw(tex: string, displayMode: boolean, box: HTMLElement): boolean {
  const unshim = shimStyleAttributes();
  try {
    temml?.render(tex, box, { displayMode, throwOnError: true, trust: false, maxSize: [20, 300] });
    return true;
  } catch {
    box.replaceChildren();
    return false;
  } finally {
    unshim();
  }
}
