#!/bin/bash
#SBATCH --job-name=optbench
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=1
#SBATCH --ntasks-per-core=1
#SBATCH --time=02:00:00
#
# From the checkout: sbatch scripts/optbench.slurm
# Any arguments, such as --quick, go to the first command.
#
# Load the cluster's MPI first, and install without the mpich extra, which would shadow it:
#     make setup EXTRAS=dev
# Only rank 0 writes. If the time limit ends the job, submit it again and it resumes.
set -euo pipefail
optbench=.venv/bin/optbench
out=${OUT:-results-cluster}
# pmi2 for MPICH and its kin, and pmix for Open MPI. `srun --mpi=list` shows what there is.
mpi=${SLURM_MPI_TYPE:-pmi2}

# One run at a time, with its evaluations and its matrix spread over up to 16 ranks.
srun --mpi="$mpi" "$optbench" table reproduce-salim2021 --backend mpi --procs 2,4,8,16 \
    --out "$out" "$@"

# Many independent runs, one on each rank.
srun --mpi="$mpi" "$optbench" run --suite mgh --method pvm33,bfgs --backend mpi \
    --jobs "$SLURM_NTASKS" --out "$out"
