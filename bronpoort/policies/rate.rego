# Has the caller stayed within the service's requests per hour? The count includes this request.
package bronpoort.rate

import data.bronpoort.request

holds if {
	is_number(input.context.usage)
	input.context.usage <= request.service.requests_per_hour
}

reasons contains {"code": "RATE_LIMITED"} if not holds
