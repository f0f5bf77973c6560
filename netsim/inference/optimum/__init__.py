"""The admission policy that loses the least reward, as the solution of an average-cost Markov decision process."""
