import 'uplot/dist/uPlot.min.css'
import './styles/base.css'
import './styles/frame.css'
import './styles/parts.css'
import './styles/reports.css'
import './styles/views.css'
import './styles/review.css'
import { render } from 'preact'
import { App } from './app.tsx'

render(<App />, document.body)
