import '@vscode/codicons/dist/codicon.css';
import 'temml/dist/Temml-Local.css';
import './styles/base.css';
import './styles/transcript.css';
import './styles/markdown.css';
import './styles/dock.css';
import './styles/form.css';
import './styles/composer.css';
import './styles/screens.css';
import './styles/cost.css';
import { config } from '@vscode/l10n';
import { render } from 'preact';
import { App } from './app.tsx';
import { connect } from './inbox.ts';

config({ contents: document.body.dataset.strings ?? '{}' });
render(<App />, document.body.appendChild(document.createElement('div')));
connect();
