import 'uplot/dist/uPlot.min.css';
import './styles/base.css';
import './styles/frame.css';
import './styles/charts.css';
import './styles/views.css';
import { render } from 'preact';
import { App } from './app';
import { forgetToken } from './parts/location';
import { followTheme } from './parts/theme';

forgetToken();
followTheme();
render(<App />, document.getElementById('app') as HTMLElement);
