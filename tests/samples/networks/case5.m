function mpc = case5
%CASE5  Five buses; the line to Zürich's spare is out of service.
mpc.version = '2';
mpc.bus = [
	1	3	0	0;
	2	1	0	0;
	3	1	0	0;
	4	1	0	0;
	5	1	0	0;
];
%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status
mpc.branch = [
	1	2	0.01	0.6666666666666666	0	Inf	0	0	0	0	1;
	1	3	0.01	4.0	0	Inf	0	0	0	0	1;
	2	3	0.01	0.5	0	Inf	0	0	0	0	1;
	2	4	0.01	0.0008	0	Inf	0	0	0	0	1;
	3	5	0.01	8.0	0	Inf	0	0	0	0	1;
	4	5	0.01	0.25	0	Inf	0	0	0	0	1;
	1	5	0.01	0.1	0	Inf	0	0	0	0	0;
];
