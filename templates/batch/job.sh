#!/bin/bash
# Runs the cases of one array task. submit.sh is the usual way to start it.
# Without Slurm, "bash slurm/job.sh" runs the unfinished cases one after the other.
#SBATCH --job-name=cfdlink
#SBATCH --array=0-{{ ([count - 1, 0] | max) // slurm.cases_per_task }}{{ "%%%d" % slurm.throttle if slurm.throttle else "" }}
#SBATCH --nodes=1
#SBATCH --ntasks={{ ranks }}
{% for directive in slurm.directives %}
#SBATCH {{ directive }}
{% endfor %}

{% if slurm.module_lines %}
type module >/dev/null 2>&1 || . /etc/profile
{% endif %}
{% for line in slurm.module_lines %}
{{ line }} || exit 1
{% endfor %}
{% for line in slurm.setup %}
{{ line }}
{% endfor %}

{% include "task.sh" %}
