import type { VNode } from 'preact'

/** The quoted notice is the one that the city's terms ask every application of its data to show. */
export function Credit(): VNode {
  return (
    <p>
      Reports from Chicago’s Food Inspections data set are by the City of Chicago, under its{' '}
      <a href="https://www.chicago.gov/city/en/narr/foia/data_disclaimer.html" rel="noreferrer">
        Data Terms of Use
      </a>
      . Where they are shown, its notice applies:{' '}
      <q>
        This site provides applications using data that has been modified for use from its original source,
        www.cityofchicago.org, the official website of the City of Chicago. The City of Chicago makes no
        claims as to the content, accuracy, timeliness, or completeness of any of the data provided at this
        site. The data provided at this site is subject to change at any time. It is understood that the data
        provided at this site is being used at one’s own risk.
      </q>
    </p>
  )
}
