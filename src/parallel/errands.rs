//! Work that ranks ask of each other, in rounds.
//!
//! In a round each rank sends all its requests, answers those that have come, and waits for its own answers. A rank that asks for
//! nothing need not know when a round is due, since each request names all the ranks that call on its receiver.

use mpi::traits::{Communicator, Destination, Source};

use super::clock::Phase;
use super::packet::Packet;
use super::traffic;
use super::world::World;

const REQUEST_TAG: i32 = 2;
const ANSWER_TAG: i32 = 3;

/// Takes each caller's request to its answer.
pub type Answer<'a> = &'a mut dyn FnMut(Vec<(usize, Packet)>) -> Vec<Packet>;

impl World {
    /// Sends some packets, and receives one from each of some ranks. Those to this rank itself stay here. In between, it does
    /// some `work`.
    fn swap(
        &self,
        tag: i32,
        outgoing: Vec<(usize, Packet)>,
        from: &[usize],
        work: impl FnOnce(),
    ) -> Vec<Packet> {
        let (own, others): (Vec<_>, Vec<_>) = outgoing.into_iter().partition(|(to, _)| *to == self.rank());
        let mut own = own.into_iter().map(|(_, packet)| packet);
        let at = |rank: usize| self.peers().expect("another rank exists").process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            others.iter().for_each(|(_, packet)| traffic::note_message(bytemuck::cast_slice(&packet.words)));
            let sends: Vec<_> = others
                .iter()
                .map(|(to, packet)| at(*to).immediate_send_with_tag(scope, &packet.words[..], tag))
                .collect();
            work();
            Phase::Waiting.time(|| {
                let receive = |&rank: &usize| match rank == self.rank() {
                    true => own.next().expect("it has sent one to itself"),
                    false => Packet::of(at(rank).receive_vec_with_tag(tag).0),
                };
                let received = from.iter().map(receive).collect();
                sends.into_iter().for_each(|request| request.wait_without_status());
                received
            })
        })
    }

    /// A round, in which `callers` gives those of any rank. It returns the answers to the `requests`, in their order, and does some
    /// `work` while those travel.
    pub fn ask(
        &self,
        requests: Vec<(usize, Packet)>,
        callers: &dyn Fn(usize) -> Vec<usize>,
        answer: Answer,
        work: impl FnOnce(),
    ) -> Vec<Packet> {
        let asked: Vec<usize> = requests.iter().map(|(to, _)| *to).collect();
        let signed = |(to, mut packet): (usize, Packet)| {
            let callers = callers(to);
            packet.words.extend(callers.iter().chain([&callers.len()]).map(|&number| number as u64));
            (to, packet)
        };
        let own = callers(self.rank());
        let mut received = self.swap(REQUEST_TAG, requests.into_iter().map(signed).collect(), &own, work);
        received.iter_mut().for_each(|packet| _ = signatures(packet));
        let answers = answer(own.iter().copied().zip(received).collect());
        self.swap(ANSWER_TAG, own.into_iter().zip(answers).collect(), &asked, || ())
    }

    /// Waits for the next round that calls on this rank, and answers it.
    pub fn answer(&self, answer: Answer) {
        let peers = self.peers().expect("another rank exists");
        let (words, status) = Phase::Waiting.time(|| peers.any_process().receive_vec_with_tag(REQUEST_TAG));
        let mut first = Packet::of(words);
        let source = status.source_rank() as usize;
        let mut callers = signatures(&mut first);
        callers.retain(|&caller| caller != source);
        let mut received = self.swap(REQUEST_TAG, vec![], &callers, || ());
        received.iter_mut().for_each(|packet| _ = signatures(packet));
        callers.push(source);
        received.push(first);
        let answers = answer(callers.iter().copied().zip(received).collect());
        self.swap(ANSWER_TAG, callers.into_iter().zip(answers).collect(), &[], || ());
    }
}

/// Takes the list of callers off the end of a request.
fn signatures(packet: &mut Packet) -> Vec<usize> {
    let count = packet.words.pop().expect("a request is signed") as usize;
    packet.words.split_off(packet.words.len() - count).into_iter().map(|rank| rank as usize).collect()
}
