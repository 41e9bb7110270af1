import { createHash, randomBytes } from 'node:crypto';

export interface PageOptions {
  /** The URL of the folder with the panel's script and styles. */
  assets: string;
  /** The policy's name for where those come from. */
  cspSource: string;
  language: string;
  strings: object;
}

/** The panel's document. Its policy lets nothing load from the network, and allows no inline script or style. */
export function panelPage({ assets, cspSource, language, strings }: PageOptions): string {
  const nonce = randomBytes(16).toString('base64');
  const policy = [
    `default-src 'none'`,
    `script-src 'nonce-${nonce}' 'strict-dynamic'`,
    // The toolkit adds one empty style element, and keeps its design tokens in that sheet.
    `style-src ${cspSource} 'sha256-${createHash('sha256').digest('base64')}'`,
    `font-src ${cspSource}`,
    'img-src data:',
    `base-uri 'none'`,
    `form-action 'none'`,
  ].join('; ');
  return `<!doctype html>
<html lang="${attribute(language)}">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${attribute(policy)}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>GLM Agent</title>
    <link rel="stylesheet" href="${attribute(assets)}/main.css">
  </head>
  <body data-strings="${attribute(JSON.stringify(strings))}">
    <script type="module" nonce="${nonce}" src="${attribute(assets)}/main.js"></script>
  </body>
</html>`;
}

function attribute(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('"', '&quot;');
}
