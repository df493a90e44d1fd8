import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/frame.css';
import './styles/charts.css';
import './styles/views.css';
import { render } from 'preact';
import { App } from './app';
import { followTheme } from './parts/theme';
import { forgetToken } from './parts/token';

forgetToken();
followTheme();
render(<App />, document.getElementById('app') as HTMLElement);
